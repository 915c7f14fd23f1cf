"""Convert a column from the unit in its header to the case's."""

import re
import unicodedata
from typing import Any

from hydrothermal.data.schema import units

_DIMENSIONS: dict[str, tuple[units.Dimension, str]] = {
    "MW": ("power", "MW"),
    "h": ("time", "h"),
    "m/s": ("speed", "m/s"),
}


def _plain(unit: str) -> str:
    text = re.sub(r"[\s^()·*.-]", "", unicodedata.normalize("NFKC", unit)).lower()
    return re.sub(r"/hr?mw(2?)$|/mw(2?)/hr?$", lambda m: f"/mw{m[1] or m[2] or ''}h", re.sub(r"(hour|hr)$", "h", text))


def factor(unit: str | None, native: str, case_units: dict[str, Any]) -> float:
    """What the column is multiplied by. A case with no unit of flow or of volume yet adopts the first that it meets."""
    if unit is None or _plain(unit) == _plain(native) or (not native and _plain(unit) == ""):
        return 1.0
    if native in ("flow", "volume"):
        dimension: units.Dimension = "flow" if native == "flow" else "volume"
        units.size(unit, dimension)
        return units.factor(unit, str(case_units.setdefault(native, unit)), dimension)
    if native in _DIMENSIONS:
        dimension, target = _DIMENSIONS[native]
        return units.factor(unit, target, dimension)
    if native == "MW/h":
        power, _, per = unit.partition("/")
        return units.factor(power, "MW", "power") / units.factor(per, "h", "time")
    if native.startswith(("/", "money/")):
        amount, slash, per = _plain(unit).partition("/")
        wanted = _plain(native).partition("/")[2].replace("volume", _plain(str(case_units.get("volume"))))
        if slash + per == "/" + wanted and not re.search(r"\d|^[km]\W", amount):
            return 1.0
    expected = f"in {native.replace('/', ' per ').strip()}" if native else "without a unit in the header"
    raise ValueError(f"cannot convert {unit!r}; give the values {expected}")
