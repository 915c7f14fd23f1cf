"""Congested lines and buses with a deficit. Plotly is not imported here."""

from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.verifier.residual import TOLERANCE, floored
from hydrothermal.plots._binding import NEAR
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside


class Loading(NamedTuple):
    """Flows and limits by line and period. A branch's limits include those implied by its angle limits."""

    names: list[str]
    flow: Array
    low: Array
    high: Array
    out: Array
    full: Array
    step: Array
    """The price at the target less that at the source; NaN where one is not known."""
    congested: list[int]
    """The lines that are ever full: first those that earn most from the step in price, then those that carry most."""

    def share(self) -> Array:
        """Return the flow as a percentage of the limit in its direction."""
        limit = np.where(self.flow < 0, self.low, self.high)
        return 100 * np.abs(np.divide(self.flow, limit, out=np.zeros_like(self.flow), where=limit != 0))


def loading(result: Result) -> Loading:
    """Return the loading of the lines. A line that is closed, or one-way and idle, does not count as congested."""
    system, flow, price = inside(result).system, inside(result).values("flow"), inside(result).values("bus_price")
    assert system.grid is not None
    assert flow is not None
    branches, links, ones = system.grid.branches, system.grid.links, np.ones(system.periods)
    low, high = (
        np.r_[of_branches, free * ones] for of_branches, free in zip(system.grid.flow_limits, (links.low, links.high))
    )
    near = NEAR * floored(flow, system.scale.peak)
    full = ((flow >= high - near) & (high != 0)) | ((flow <= low + near) & (low != 0))
    step = np.full(flow.shape, np.nan)
    if price is not None:
        step = price[np.r_[branches.target, links.target]] - price[np.r_[branches.source, links.source]]
    carried = np.abs(flow) * full * system.hours
    order = np.lexsort((-carried.sum(axis=1), -np.nansum(carried * np.abs(step), axis=1)))
    out, congested = np.r_[branches.out * ones, links.out * ones] > 0, order[full.any(axis=1)[order]].tolist()
    return Loading(branches.names + links.names, flow, low, high, out, full, step, congested)


def unserved(result: Result) -> dict[str, Array]:
    """Return the deficit in MW by period for each bus that has one, the largest energy first."""
    system, rows = inside(result).system, inside(result).by_unit("bus_deficit") or {}
    noise = TOLERANCE * floored(np.zeros(1), system.scale.peak)
    short = {name: np.where(row > noise, row, 0.0) for name, row in rows.items() if (row > noise).any()}
    return dict(sorted(short.items(), key=lambda pair: -pair[1] @ system.hours))


def widest(price: Array) -> tuple[int, float]:
    """Return the first period with the widest spread of bus prices, and that spread (zero if it is only rounding)."""
    gaps = np.nan_to_num(np.fmax.reduce(price) - np.fmin.reduce(price))
    noise = NEAR * np.abs(np.nan_to_num(price)).max()
    period = int((gaps >= gaps.max() - noise).argmax())
    return period, float(gaps[period]) if gaps.max() > noise else 0.0
