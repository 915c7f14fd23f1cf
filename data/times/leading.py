"""Which of several series with times sets the horizon, and the order in which the others are matched to it."""

from collections.abc import Mapping
from typing import NamedTuple

from hydrothermal.data.errors import Location
from hydrothermal.data.schema.network import leading_series, stated_periods
from hydrothermal.data.schema.raw import Raw, each_series
from hydrothermal.data.schema.values import Labelled


class Extent(NamedTuple):
    """The number of a series' rows, and their usual step in hours."""

    rows: int
    step: float


class Plan(NamedTuple):
    """`periods` is None if nothing tells it. With a `leader`, its rows are the periods, and it is first in `order`."""

    order: list[Location]
    leader: Location | None
    periods: int | None


def plan(raw: Raw, timed: Mapping[Location, Extent]) -> Plan:
    """Choose the series that sets the horizon, and the order in which the others are matched.

    That is the demand, if it is a series. Otherwise `periods` or a series without times gives the number of periods.
    Failing those, the series with the shortest step is chosen, since values with longer steps can be repeated. A price
    wins a tie.
    """
    periods, first, leader = stated_periods(raw), leading_series(raw), None
    lengths = {
        at: len(values)
        for at, holder in each_series(raw)
        if isinstance(values := holder[str(at[-1])], list) and at not in timed
        if not isinstance(values, Labelled) or at == first == ("demand",) or _is_plain(values)
    }
    if first and first[-1] == "demand":
        if first in timed and periods in (None, timed[first].rows):
            leader = first
        elif first not in timed:
            periods = lengths.get(first)
    elif periods is None and ("hours",) in timed:
        leader = ("hours",)
    elif periods is None and lengths:
        periods = next(iter(lengths.values()))
    elif periods is None and timed:
        leader = min(timed, key=lambda at: (timed[at].step, at[-1] != "price" or bool(raw.get("bus"))))
    periods = timed[leader].rows if leader else periods
    order = sorted(timed, key=lambda at: (at != leader, at != ("hours",), timed[at].step, timed[at].rows != periods))
    return Plan(order, leader, periods)


def _is_plain(values: Labelled) -> bool:
    """A pandas Series beside linked files is matched later, by its index if that is more than numbers."""
    return bool(getattr(values.labels.dtype, "kind", "") in ("i", "u", "f"))
