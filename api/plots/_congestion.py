"""Which lines are full, and which buses go short. Plotly is not imported here."""

from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.verifier.residual import TOLERANCE, floored
from hydrothermal.plots._binding import NEAR
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside


class Loading(NamedTuple):
    """By line and period. A branch's limits include those of its angle."""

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
        """The flow in percent of the limit in its direction."""
        limit = np.where(self.flow < 0, self.low, self.high)
        return 100 * np.abs(np.divide(self.flow, limit, out=np.zeros_like(self.flow), where=limit != 0))


def loading(result: Result) -> Loading:
    """For a result with a schedule and lines. A line that is closed, or idle since it is one-way, is not full."""
    system, flow, price = inside(result).system, inside(result).values("flow"), inside(result).values("bus_price")
    assert system.grid is not None
    assert flow is not None
    branches, links, ones = system.grid.branches, system.grid.links, np.ones(system.periods)
    low, high = (np.r_[own, free * ones] for own, free in zip(system.grid.flow_limits, (links.low, links.high)))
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
    """The MW by period of each bus that goes short, the one that lacks most energy first."""
    system, rows = inside(result).system, inside(result).by_unit("bus_deficit") or {}
    noise = TOLERANCE * floored(np.zeros(1), system.scale.peak)
    short = {name: np.where(row > noise, row, 0.0) for name, row in rows.items() if (row > noise).any()}
    return dict(sorted(short.items(), key=lambda pair: -pair[1] @ system.hours))


def widest(price: Array) -> tuple[int, float]:
    """The first period in which the buses' known prices lie furthest apart, and how far: zero if only by rounding."""
    gaps = np.nan_to_num(np.fmax.reduce(price) - np.fmin.reduce(price))
    noise = NEAR * np.abs(np.nan_to_num(price)).max()
    period = int((gaps >= gaps.max() - noise).argmax())
    return period, float(gaps[period]) if gaps.max() > noise else 0.0
