"""The periods of a case, its clock, and the units of its water and money."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Annotated

from pydantic import AfterValidator

from hydrothermal.data.schema import timeline, units
from hydrothermal.data.schema.raw import Finding, Raw, each_series, label
from hydrothermal.data.schema.values import Name, Part, field


def _unit_of(dimension: units.Dimension) -> AfterValidator:
    def known(unit: str) -> str:
        units.size(unit, dimension)
        return unit

    return AfterValidator(known)


FlowUnit = Annotated[Name, _unit_of("flow")]


VolumeUnit = Annotated[Name, _unit_of("volume")]


class Units(Part):
    """The units of the case's water and money. Without them, one unit of flow for an hour is one unit of volume."""

    flow: FlowUnit | None = field("Unit of every flow, such as `m3/s`, `cfs` or `1e4 m3/h`", default=None)
    volume: VolumeUnit | None = field("Unit of every volume, such as `hm3`, `acre-ft` or `1e4 m3`", default=None)
    currency: Name | None = field("Label for money; nothing is converted", default=None)


def check(raw: Raw) -> Iterator[Finding]:
    yield from _lengths(raw)
    yield from _clock(raw)


def _lengths(raw: Raw) -> Iterator[Finding]:
    demand = raw.get("demand")
    if demand == []:
        yield ("demand",), "is empty; give one value per period"
    if not demand:
        return
    for at, holder in [*each_series(raw), (("utc_offset",), raw)]:
        if isinstance(values := holder.get(str(at[-1])), list) and len(values) != len(demand):
            yield (
                at,
                f"has {len(values)} values but demand has {len(demand)}; give one per period, or one number",
            )


def _clock(raw: Raw) -> Iterator[Finding]:
    if raw.get("timezone") is not None:
        try:
            timeline.zone(label(raw["timezone"]))
        except ValueError as error:
            yield ("timezone",), str(error)
    offsets = raw.get("utc_offset")
    if any(abs(offset or 0) >= 24 for offset in (offsets if isinstance(offsets, list) else [offsets])):
        yield ("utc_offset",), "must lie between -24 and 24 hours"
    if (start := raw.get("start")) is not None:
        hours = raw.get("hours") or 1
        span = sum(filter(None, hours)) if isinstance(hours, list) else hours * len(raw.get("demand") or ())
        first = datetime.fromisoformat(start.isoformat() if isinstance(start, date) else start).replace(tzinfo=None)
        if first.year < 1700 or span > (datetime(2250, 1, 1) - first) / timedelta(hours=1):
            yield ("start",), "the horizon must lie between the years 1700 and 2250"
    units = raw.get("units") or {}
    if ("flow" in units) != ("volume" in units):
        yield ("units",), "give both flow and volume, such as units.flow = m3/s and units.volume = hm3, or neither"
