"""Units of measure. Every conversion in the package is made here."""

import re
import unicodedata
from typing import Literal

Dimension = Literal["power", "flow", "volume", "time", "speed"]

_FOOT = 0.3048
_CUBIC_FOOT = _FOOT**3

# Sizes in MW, m3, hours, m3/h and m/s.
_POWER = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}
_VOLUME = {
    **dict.fromkeys(["m3", "cubicm", "cubicmetre", "cubicmeter", "cum"], 1.0),
    **dict.fromkeys(["l", "litre", "liter"], 1e-3),
    **dict.fromkeys(["hm3", "mm3", "mcm"], 1e6),
    **dict.fromkeys(["ft3", "cf", "cubicft", "cubicfeet", "cubicfoot", "cuft"], _CUBIC_FOOT),
    **dict.fromkeys(["mft3", "mcubicft", "mcubicfeet", "mmcf"], 1e6 * _CUBIC_FOOT),
    **dict.fromkeys(["acreft", "acrefeet", "acrefoot", "acft", "af"], 43_560 * _CUBIC_FOOT),
    "dam3": 1e3,
    "km3": 1e9,
}
_TIME = {
    **dict.fromkeys(["s", "sec", "second", "seconds"], 1 / 3600),
    **dict.fromkeys(["min", "minute", "minutes"], 1 / 60),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 1.0),
    **dict.fromkeys(["d", "day", "days"], 24.0),
}
_FLOW = {
    **{f"{volume}/{time}": size / hours for volume, size in _VOLUME.items() for time, hours in _TIME.items()},
    **dict.fromkeys(["cfs", "cusec", "cusecs"], 3600 * _CUBIC_FOOT),
    **dict.fromkeys(["cms", "cumec", "cumecs"], 3600.0),
    "kcfs": 3.6e6 * _CUBIC_FOOT,
}
_SPEED = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 1852 / 3600, "knots": 1852 / 3600, "ft/s": _FOOT}
_LENGTH = {
    **dict.fromkeys(["m", "metre", "metres", "meter", "meters", "masl", "mamsl", "moh", "msnm"], 1.0),
    **dict.fromkeys(["ft", "feet", "foot"], _FOOT),
    "cm": 0.01,
}
_SIZES = {"power": _POWER, "volume": _VOLUME, "time": _TIME, "flow": _FLOW, "speed": _SPEED}
_EXAMPLES = {
    "power": "kW, MW or GW",
    "volume": "m3, hm3, 1e4 m3, acre-ft or M cubic ft",
    "flow": "m3/s, m3/h, 1e4 m3/h, cfs, acre-ft/h or M cubic ft/h",
    "time": "h, min or d",
    "speed": "m/s, km/h, mph or knots",
}
_MULTIPLE = re.compile(r"[x×*]?(?:(?:10\^|1e\+?)(-?\d{1,2})|(10{0,12}))[x×*·]?")


def size(unit: str, dimension: Dimension) -> float:
    """The size of a unit in MW, m3/h, m3, hours or m/s. A power of ten may lead, as in `1e4 m3/h`."""
    text = unicodedata.normalize("NFKC", re.sub("(?<=10)(?=[⁰¹²³⁴-⁹])", "^", unit)).lower()
    text = re.sub(r"\bper\b", "/", text).replace("million", "1e6").replace("thousand", "1e3")
    text = re.sub(r"\s|(?<=[a-z])[-_.^]", "", text)
    factor = 1.0
    if multiple := _MULTIPLE.match(text):
        factor = 10.0 ** int(multiple[1]) if multiple[1] else float(multiple[2])
        text = text[multiple.end() :]
    if text not in _SIZES[dimension]:
        raise ValueError(f"{unit!r} is not a known unit of {dimension}; use one such as {_EXAMPLES[dimension]}")
    return factor * _SIZES[dimension][text]


def metres(unit: str) -> float:
    """The size of a unit of level or head."""
    if (text := re.sub(r"[\s.]", "", unit).lower()) not in _LENGTH:
        raise ValueError(f"{unit!r} is not a known unit of level; use m, cm or ft")
    return _LENGTH[text]


def factor(source: str, target: str, dimension: Dimension) -> float:
    """What a quantity in `source` is multiplied by to have it in `target`."""
    return size(source, dimension) / size(target, dimension)


def volume_per_flow_hour(flow: str, volume: str) -> float:
    """The volume that one unit of flow carries in an hour."""
    return size(flow, "flow") / size(volume, "volume")
