"""Which tables a case has, which columns they hold, and the other names under which people write them."""

from typing import Any

from pydantic import BaseModel

from hydrothermal.data.headings import squeezed
from hydrothermal.data.schema.explain import models_in
from hydrothermal.data.schema.objectives import Emission
from hydrothermal.data.schema.plants import Hydro, Reservoir, Thermal
from hydrothermal.data.schema.production import Plane
from hydrothermal.data.schema.uncertainty import RandomCoefficient
from hydrothermal.data.schema.wind import Wind

Key = tuple[str, ...]

PARTS: dict[str, type[BaseModel]] = {"thermal": Thermal, "hydro": Hydro, "reservoir": Reservoir, "wind": Wind}
TABLES = ("settings", "series", *PARTS, "planes", "zones", "past_releases", "losses", "correlations", "coefficients")
MAIN_CURVE = {"thermal": "cost", "hydro": "discharge", "wind": "curve"}
BY_UNIT_UNCERTAINTY = ("cv_power", "cv_coefficient", "correlation_coefficient")
SETTINGS = (
    *("format", "name", "source", "hours", "start", "timezone", "units.flow", "units.volume", "units.currency"),
    *("losses.B00", "losses.base_mva", "uncertainty.correlation_power"),
    *(f"uncertainty.{key}" for key in BY_UNIT_UNCERTAINTY),
)
TEXT_KEYS = {"name", "source", "timezone", "currency", "downstream", "head_volume", "negative_power", "unit", "other"}
TEXT_KEYS |= {"reservoir", "term"}

_IN_OWN_TABLES = ("emissions", "planes", "prohibited_power", "prohibited_discharge", "past_hours")
_TABLE_ALIASES = {
    "thermalunit": "thermal",
    "timeserie": "series",
    "demand": "series",
    "load": "series",
    "loss": "losses",
}
_ALIASES = {
    **dict.fromkeys(["unit", "plant", "id"], "name"),
    **dict.fromkeys(["v0", "vinit", "vini", "vbegin", "initialvolume"], "vinitial"),
    **dict.fromkeys(["vend", "finalvolume"], "vfinal"),
    **dict.fromkeys(["p0", "pinit"], "pinitial"),
    "inflows": "inflow",
}


def table_named(title: str) -> str | None:
    word = squeezed(title).removesuffix("s")
    return next((name for name in TABLES if squeezed(name).removesuffix("s") == word), _TABLE_ALIASES.get(word))


def _keys(part: type[BaseModel]) -> list[Key]:
    keys: list[Key] = []
    for name, field in part.model_fields.items():
        if name not in _IN_OWN_TABLES:
            inner = next(models_in(field.annotation), None)
            keys += [(name, term) for term in inner.model_fields] if inner else [(name,)]
    return keys


COLUMNS: dict[str, list[Key]] = {
    **{kind: _keys(part) for kind, part in PARTS.items()},
    "planes": [("reservoir",), *_keys(Plane)],
    "zones": [("unit",), ("low",), ("high",)],
    "past_releases": [("reservoir",), ("flow",), ("hours",)],
    "coefficients": _keys(RandomCoefficient),
}


def _spellings(table: str) -> dict[str, Key]:
    keys = COLUMNS[table] + [(key,) for key in BY_UNIT_UNCERTAINTY if table in PARTS and table != "wind"]
    if table in MAIN_CURVE:
        keys += [(MAIN_CURVE[table], letter) for letter in "abc"]
    known = {squeezed(key[-1]): key for key in keys} | {squeezed("".join(key)): key for key in keys}
    aliases = {alias: known[word] for alias, word in _ALIASES.items() if word in known}
    owner = {} if table in PARTS or table == "coefficients" else dict.fromkeys(["name", "unit", "plant"], keys[0])
    return aliases | owner | known


_SPELLINGS = {table: _spellings(table) for table in COLUMNS}


def column_key(table: str, header: str) -> Key | None:
    """The key in the case of a column such as `P max` or `emissions.nox.linear`."""
    prefix, _, rest = header.partition(".")
    name, _, term = rest.rpartition(".")
    if table == "thermal" and squeezed(prefix) in ("emission", "emissions") and name.strip():
        terms = {squeezed(known): known for known in (*Emission.model_fields, *"abc")}
        return ("emissions", name.strip(), terms[squeezed(term)]) if squeezed(term) in terms else None
    return _SPELLINGS[table].get(squeezed(header))


def unit_of(table: str, key: Key) -> str:
    """The unit that the case format gives a column, such as `MW` or `flow`."""
    if table in ("zones", "past_releases"):
        return {"flow": "flow", "hours": "h"}.get(key[0], "")
    if len(key) > 1 and key[0] in ("cost", "emissions"):
        return {
            "quadratic": "/MW2h",
            "linear": "/MWh",
            "constant": "/h",
            "exp_amplitude": "/h",
            "exp_rate": "1/MW",
        }.get(key[-1], "")
    part: Any = {**PARTS, "planes": Plane}.get(table)
    field = part and part.model_fields.get(key[0])
    if field and len(key) > 1:
        field = next(models_in(field.annotation)).model_fields.get(key[1])
    return field.json_schema_extra["unit"] if field else ""


def may_have_no_limit(table: str, key: Key) -> bool:
    return table in PARTS and key[0] in ("p_max", "q_max", "v_max", "spill_max", "ramp_up", "ramp_down")
