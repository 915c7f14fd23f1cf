"""Levels that stand in place of a reservoir's volumes.

A validated reservoir holds both: the levels as given, and the volumes that the rest of the package reads. Its plain
data, and so every saved file, has only the levels.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from hydrothermal.data.errors import Location
from hydrothermal.data.schema.level_curves import LevelCurve
from hydrothermal.data.schema.raw import Finding, Raw, by_period, last
from hydrothermal.data.schema.values import LEVEL_OF_VOLUME, plain

_SAME_VOLUME = 1e-9
"""A volume agrees with a level within this relative difference, which allows for floating-point error."""
_NO_LIMIT = 9000.0
"""Metres, above any lake. A `level_max` beyond this, such as 9999, is no limit unless the lake starts near it."""


def without_replaced(data: Raw, changes: Mapping[str, Any]) -> Raw:
    """Return a reservoir's plain data with these changes. A new volume replaces its level, and the reverse."""
    other = LEVEL_OF_VOLUME | {level: volume for volume, level in LEVEL_OF_VOLUME.items()}
    replaced = {other[key] for key in changes if key in other}
    return {key: value for key, value in data.items() if key not in replaced} | dict(changes)


def use_volumes(data: Raw, plant: Any, *keys: str) -> None:
    """In the plain data of `plant`, put these volumes (by default all four) in place of the levels that gave them."""
    for key in keys or LEVEL_OF_VOLUME:
        if key in LEVEL_OF_VOLUME and data.pop(LEVEL_OF_VOLUME[key], None) is not None:
            data[key] = plain(getattr(plant, key))


def reserve_initial_volumes(raw: Raw) -> set[int]:
    """Give a provisional `v_initial` to each reservoir that has only its level, and return their positions."""
    plants = raw["reservoir"] if isinstance(raw.get("reservoir"), list) else []
    found = {i for i, p in enumerate(plants) if isinstance(p, dict) and "level_initial" in p and "v_initial" not in p}
    for i in found:
        plants[i]["v_initial"] = 0.0
    return found


def with_volumes(plant: Any, at: Location, has_initial_volume: bool) -> tuple[Any, list[Finding]]:
    """Return the reservoir with the volumes that its levels give, and what is wrong with them."""
    given = {key: level for key, name in LEVEL_OF_VOLUME.items() if (level := getattr(plant, name)) is not None}
    if not given:
        return plant, []
    curve, volumes, found = LevelCurve(plant.level_points, plant.level_polynomial), dict[str, Any](), []
    branch = _branch(curve, plant, given)
    initial = plant.level_initial if "v_initial" in given else curve(plant.v_initial)
    far = max(_NO_LIMIT, 2 * initial)
    for key, level in given.items():
        name = LEVEL_OF_VOLUME[key]
        try:
            known = {one: _volume(curve, branch, key, one, far) for one in dict.fromkeys(_each(level))}
        except ValueError as error:
            found.append(((*at, name), str(error)))
            continue
        volume = tuple(known[one] for one in level) if isinstance(level, tuple) else known[level]
        volumes[key] = None if volume == math.inf else volume
        stated = getattr(plant, key)
        is_stated = has_initial_volume if key == "v_initial" else stated != type(plant).model_fields[key].default
        if is_stated and not _agree(stated, volume):
            found.append(((*at, name), f"stands beside {key}, and gives another volume; keep one of the two"))
    settled = plant.model_copy(update=volumes)
    return settled, found or list(_in_order(settled, at))


def _each(value: Any) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,)


def _agree(first: Any, second: Any) -> bool:
    pairs = by_period(plain(first), plain(second))
    return all(a == b or (None not in (a, b) and math.isclose(a, b, rel_tol=_SAME_VOLUME)) for _, a, b in pairs)


def _branch(curve: LevelCurve, plant: Any, given: Mapping[str, Any]) -> tuple[float, float] | None:
    """Return the rising part of the curve that holds the most of the stated volumes and levels, above all the first."""
    stated = [getattr(plant, key) for key in LEVEL_OF_VOLUME if key not in given]
    volumes = {one for value in stated for one in _each(value) if one}
    levels = {one for value in given.values() for one in _each(value)}

    def held(branch: tuple[float, float]) -> tuple[bool, int]:
        (low, high), (lowest, highest) = branch, map(curve, branch)
        starts = lowest <= given["v_initial"] <= highest if "v_initial" in given else low <= plant.v_initial <= high
        return starts, sum(low <= v <= high for v in volumes) + sum(lowest <= level <= highest for level in levels)

    return max(curve.rising_ranges(), key=held, default=None)


def _volume(curve: LevelCurve, branch: tuple[float, float] | None, key: str, level: float, far: float) -> float:
    if branch is None:
        raise ValueError("cannot be converted to a volume, as the level curve never rises; correct the curve")
    (low, high), (lowest, highest) = branch, map(curve, branch)
    if key == "v_min" and level < lowest and (low == 0 or level == -math.inf):
        return 0.0
    if key == "v_max" and level > far:
        return math.inf
    if not lowest <= level <= highest:
        side, end, volume = ("below", lowest, low) if level < lowest else ("above", highest, high)
        raise ValueError(
            f"{level:g} m is {side} the {end:g} m that the level curve reaches at a volume of {volume:g}; "
            "correct the level or the curve, and measure both from the same datum"
        )
    return curve.inverse(level, low, high)


def _in_order(plant: Any, at: Location) -> Iterator[Finding]:
    """Check the order of the volumes, and name each by the key that gave it."""

    def name(key: str) -> str:
        return key if getattr(plant, LEVEL_OF_VOLUME[key]) is None else LEVEL_OF_VOLUME[key]

    for low, high in (("v_min", "v_max"), ("v_min", "v_final"), ("v_final", "v_max")):
        values = [plain(getattr(plant, key)) for key in (low, high, name(low), name(high))]
        for t, least, most, first, second in by_period(*(map(last, values) if "v_final" in (low, high) else values)):
            if least is not None and most is not None and least > most:
                when = "" if t is None else f" in period {t + 1}"
                wrong = f"{name(low)} {first:g} is above {name(high)} {second:g}{when}"
                yield (*at, name(low)), f"{wrong}; lower the one or raise the other"
                break
