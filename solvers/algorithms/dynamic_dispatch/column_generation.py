"""The prices on demand that give the best bound, by column generation over the units' days."""

from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.algorithms.dynamic_dispatch.thermal_units import Fleet
from hydrothermal.solvers.backends.highs.column_program import ColumnProgram
from hydrothermal.solvers.control import Control

_SETTLED = 1e-6
_STEADY = 0.7
"""The share of the best prices so far in the next ones. It keeps them from swinging."""


class Priced(NamedTuple):
    bound: float
    constant: float
    cost: Array
    """The bound is `constant` plus each unit's cheapest day at these costs, by period, ladder and rung."""
    power: Array | None
    """A schedule that keeps the ramps, and the balance but for the curvature of the losses. It may lie in a zone."""


class Balance:
    """The losses as their tangent at a schedule. What they add to it lies between two sums of squares."""

    def __init__(self, fleet: Fleet, centre: Array) -> None:
        system, outputs = fleet.system, fleet.ladders.outputs
        self.fleet, self.needed = fleet, fleet.demand
        self.delivered = np.broadcast_to(outputs, (system.periods, *outputs.shape))
        self._bends = (0.0, 0.0)
        if system.losses.B is not None:
            shares, block = fleet.delivered(centre), system.losses.B[system.thermal, system.thermal]
            self.needed = fleet.shortfall(centre) + (shares * centre).sum(axis=0)
            self.delivered = shares.T[..., None] * outputs
            self._squares = (outputs - centre.T[..., None]) ** 2
            least, most = np.linalg.eigvalsh((block + block.T) / 2)[[0, -1]]
            self._bends = (min(least, 0.0), max(most, 0.0))

    def priced(self, price: Array) -> tuple[float, Array]:
        """The Lagrangian. The square that it takes is concave, so the line between two rungs stays below it."""
        cost = self.fleet.ladders.cost - price[:, None, None] * self.delivered
        if any(self._bends):
            cost = cost + (price * np.where(price > 0, *self._bends))[:, None, None] * self._squares
        return float(price @ self.needed), cost


def best_prices(fleet: Fleet, centre: Array, control: Control) -> Priced:
    """The bound comes from the prices alone, so it holds whenever the search stops. `centre` is for the losses."""
    ladders, hours, balance = fleet.ladders, fleet.system.hours, Balance(fleet, centre)
    periods, kinds = np.arange(len(hours))[:, None], np.arange(len(fleet.count))
    finite = np.where(np.isfinite(ladders.cost), ladders.cost, np.nan) / hours[:, None, None]
    slopes = np.abs(np.diff(finite) / np.maximum(np.diff(ladders.outputs), 1e-6 * fleet.system.scale.peak))
    slopes = slopes[slopes > 0]
    usual = float(np.median(slopes)) if len(slopes) else 1.0
    power_size, cost_size = (
        fleet.system.scale.peak / fleet.units,
        usual * hours.mean() * fleet.system.scale.peak / fleet.units,
    )
    dear = 10 * len(hours) * np.max(slopes, initial=usual) / usual * hours.max() / hours.mean()
    master = ColumnProgram(np.r_[balance.needed / power_size, fleet.count], elastic=len(hours), penalty=dear)
    days: list[Array] = []
    price = steady = usual * hours
    best, solved = Priced(-np.inf, 0.0, ladders.cost, None), None
    while not days or not control.stopped():
        constant, cost = balance.priced(price)
        values, rungs = ladders.cheapest(cost)
        if not np.isfinite(values).all():
            break  # a unit has no day at all
        if (bound := constant + float(values @ fleet.count)) > best.bound:
            best, steady = Priced(bound, constant, cost, None), price
        if solved is not None and solved.value * cost_size - best.bound <= _SETTLED * max(abs(best.bound), cost_size):
            break
        columns = np.r_[balance.delivered[periods, kinds, rungs] / power_size, np.eye(len(kinds))]
        costs = ladders.cost[periods, kinds, rungs].sum(axis=0) / cost_size
        useful = kinds if solved is None else np.flatnonzero(costs - solved.duals @ columns < -1e-7)
        if solved is not None and not len(useful):
            if np.allclose(price, asked := solved.duals[: len(hours)] * cost_size / power_size, rtol=1e-9):
                break
            price = asked
            continue
        master.add(costs[useful], columns[:, useful])
        days += [np.r_[kind, ladders.outputs[kind, rungs[:, kind]]] for kind in useful]
        if (solved := master.solve()) is None:
            break
        price = _STEADY * steady + (1 - _STEADY) * solved.duals[: len(hours)] * cost_size / power_size
    return best if solved is None else best._replace(power=_shared_out(fleet, np.array(days), solved.weights))


def _shared_out(fleet: Fleet, days: Array, weights: Array) -> Array:
    """Identical units take the days of their mixture in turn, so that as few as possible are left with a blend."""
    power = np.zeros(fleet.low.shape)
    for kind in range(len(fleet.count)):
        own, units = np.flatnonzero((days[:, 0] == kind) & (weights > 1e-9)), np.flatnonzero(fleet.kind == kind)
        whole = np.floor(weights[own] + 1e-7).astype(int)
        lengths, order = np.r_[whole, np.maximum(weights[own] - whole, 0.0)], np.tile(own, 2)
        ends = np.clip(np.r_[0.0, np.cumsum(lengths)] - np.arange(len(units))[:, None], 0.0, 1.0)
        power[units] = np.diff(ends) @ days[order, 1:] / np.maximum(ends[:, -1:], 1e-9)
    return power
