"""The limits of a large grid's branches, as rows in the injections that are made only once they are found broken.

One sparse factorisation for each topology gives every flow, and the shift factors of any one branch. A bus's deficit
takes part only once it would pay, since thousands of them would fill every such row.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from hydrothermal.data.errors import InputError
from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.models.system.network import Grid, Topology
from hydrothermal.models.verifier.network import CANCELLING
from hydrothermal.models.verifier.residual import TOLERANCE, floored
from hydrothermal.solvers.algorithms.lazy_constraints import with_hidden
from hydrothermal.solvers.certificates.kkt import Slopes
from hydrothermal.solvers.program.matrix_form import Linear, Point, Program
from hydrothermal.solvers.user_changes import UserChanges

LARGE = 2000
"""From this many branches × periods on, our own solve leaves them out."""
_PER_PERIOD, _WAKING = 30, 20
_NOISE = 1e-11
_FEW_DEFICITS = 5000


def is_large(system: System) -> bool:
    return system.grid is not None and len(system.grid.branches.names) * system.periods >= LARGE


class _PowerFlow:
    """The DC power flow of one topology. A branch that is out has no susceptance."""

    def __init__(self, grid: Grid, topology: Topology, incidence: Any) -> None:
        from scipy.sparse import csr_array
        from scipy.sparse.linalg import splu

        self.periods, self._buses = topology.periods, len(grid.names)
        self._free = np.delete(np.arange(self._buses), topology.references)
        self._weighted = csr_array(incidence[:, self._free].multiply(grid.susceptance * topology.in_service[:, None]))
        try:
            self._factors = splu((incidence[:, self._free].T @ self._weighted).tocsc(), permc_spec="MMD_AT_PLUS_A")
        except RuntimeError:
            raise InputError(CANCELLING) from None
        self._shift_factors: dict[int, Array] = {}

    def flows(self, injections: Array) -> Array:
        return self._weighted @ self._factors.solve(injections[self._free])

    def by_bus(self, weights: Array) -> Array:
        """How a weighted sum of the flows changes with each bus's injection."""
        found = np.zeros((self._buses, weights.shape[1]))
        found[self._free] = self._factors.solve(self._weighted.T @ weights)
        return found

    def shift_factors(self, branches: Array) -> Array:
        """By branch and bus."""
        if new := sorted(set(branches.tolist()) - self._shift_factors.keys()):
            factors = np.zeros((len(new), self._buses))
            factors[:, self._free] = self._factors.solve(self._weighted[new].T.toarray()).T
            self._shift_factors |= zip(new, np.where(np.abs(factors) > _NOISE, factors, 0.0))
        return np.reshape([self._shift_factors[branch] for branch in branches.tolist()], (-1, self._buses))


class Lines:
    """A `lazy.Hidden`. Row k is the flow of `branch[k]` in `period[k]`, less the demand's part, over `size[k]`."""

    def __init__(self, added: UserChanges) -> None:
        from scipy.sparse import csr_array

        system, model, translation = added.system, added.model, added.translation
        grid: Any = system.grid
        self.system, self.grid, self._added, branches = system, grid, added, grid.branches
        ends, count = np.r_[branches.source, branches.target], len(branches.names)
        cells = np.tile(np.arange(count), 2), ends
        incidence = csr_array((np.repeat([1.0, -1.0], count), cells), (count, len(grid.names)))
        self._power_flows = [_PowerFlow(grid, topology, incidence) for topology in grid.topologies]
        power, deficits, links = (
            translation.columns_of(variable).reshape(-1, system.periods)
            for variable in (model.power, model.bus_deficit, model.flow)
        )
        self._deficits, self._columns = deficits, np.r_[power, deficits, links, links]
        self._bus = np.r_[grid.unit_bus, grid.shedding, grid.links.target, grid.links.source]
        self._megawatts = translation.sizes[self._columns]
        self._megawatts[len(self._megawatts) - len(links) :] *= -1
        shifted = grid.susceptance * grid.shift * ~branches.out
        self._given = self._flows(incidence.T @ shifted - grid.demand) - shifted
        self.asleep: Array = np.zeros(len(translation.sizes), bool)
        self.asleep[deficits] = deficits.size > _FEW_DEFICITS
        self.branch, self.period = np.zeros((2, 0), int)
        self.low, self.high, self.size = np.zeros((3, 0))
        self._waking = _WAKING

    def _flows(self, injections: Array) -> Array:
        found = np.zeros((len(self.grid.branches.names), self.system.periods))
        for own in self._power_flows:
            found[:, own.periods] = own.flows(injections[:, own.periods])
        return found

    def _by_bus(self, weights: Array) -> Array:
        found = np.zeros(self.grid.demand.shape)
        for own in self._power_flows:
            found[:, own.periods] = own.by_bus(weights[:, own.periods])
        return found

    def _factors_of(self, rows: Array, period: int) -> Array:
        """By row of that period, and bus."""
        return self._power_flows[self.grid.topology_of[period]].shift_factors(self.branch[rows])

    def _excess(self, x: Array) -> Array:
        """By branch and period, how far the flow passes a limit, relative to it.

        Very low for a row that is there, and for a branch that is out.
        """
        injections = np.zeros(self.grid.demand.shape)
        np.add.at(injections, self._bus, self._megawatts * x[self._columns])
        flows, (low, high) = self._given + self._flows(injections), self.grid.flow_limits
        excess = np.maximum(flows - high, low - flows) / floored(np.clip(flows, low, high), self.system.scale.peak)
        excess[self.branch, self.period] = -np.inf
        return np.where(self.grid.branches.out, -np.inf, excess)

    def _number(self, branch: Array, period: Array) -> None:
        low, high = (side[branch, period] for side in self.grid.flow_limits)
        widest = np.maximum(*(np.abs(np.nan_to_num(side, posinf=0.0, neginf=0.0)) for side in (low, high)))
        size, given = (
            np.clip(widest, 1e-3 * self.system.scale.peak, self.system.scale.peak),
            self._given[branch, period],
        )
        self.branch, self.period, self.size = (
            np.r_[self.branch, branch],
            np.r_[self.period, period],
            np.r_[self.size, size],
        )
        self.low, self.high = np.r_[self.low, (low - given) / size], np.r_[self.high, (high - given) / size]

    def find(self, x: Array) -> bool:
        """The worst of each period. Easing those mostly eases their neighbours too."""
        excess = self._excess(x)
        worst = np.argpartition(-excess, min(_PER_PERIOD, len(excess) - 1), axis=0)[:_PER_PERIOD]
        place, period = np.nonzero(np.take_along_axis(excess, worst, axis=0) > TOLERANCE / 10)
        self._number(worst[place, period], period)
        return len(period) > 0

    def wake(self, gains: Array | None) -> bool:
        """The best few of each period, and more each time. A deficit that was woken in one period is so in all."""
        asleep = self.asleep[self._deficits]
        worth = asleep * (1.0 if gains is None else gains[self._deficits] / self._megawatts_of_deficits)
        if not (worth > 0).any():
            return False
        best = np.argpartition(-worth, min(self._waking, len(worth) - 1), axis=0)[: self._waking]
        self.asleep[self._deficits[np.unique(best[np.take_along_axis(worth, best, axis=0) > 0])]] = False
        self._waking += self._waking // 2
        return True

    @property
    def _megawatts_of_deficits(self) -> Array:
        return self._added.translation.sizes[self._deficits]

    def entries(self, first: int, columns: Array) -> Linear:
        parts = [Linear(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for t in np.unique(self.period[first:]).tolist():
            rows, taken = first + np.flatnonzero(self.period[first:] == t), columns[self._columns[:, t]]
            values = self._factors_of(rows, t)[:, self._bus[taken]] * self._megawatts[taken, t]
            row, place = np.nonzero(values)
            parts.append(Linear(rows[row], self._columns[taken, t][place], values[row, place] / self.size[rows[row]]))
        return Linear(*map(np.concatenate, zip(*parts)))

    def gradient(self, weights: Array) -> Array:
        by_branch = np.zeros(self._given.shape)
        by_branch[self.branch, self.period] = weights / self.size
        slopes = self._by_bus(by_branch)[self._bus] * self._megawatts
        return np.bincount(self._columns.ravel(), slopes.ravel(), len(self.asleep))

    def for_prices(self, program: Program, optimum: Point) -> tuple[Program, Point]:
        """With every branch that is at a limit, since one more MW might break it."""
        self._number(*np.nonzero(self._excess(optimum.x) > -TOLERANCE))
        whole = with_hidden(program, self)
        return whole, replace(
            optimum, multipliers=np.pad(optimum.multipliers, (0, len(whole.rows) - len(optimum.multipliers)))
        )

    def rises(self, slopes: Slopes) -> Array:
        """A MW of demand at a bus moves its island's balance, and the sides of each branch by its shift factor."""
        grid, first, found = self.grid, len(slopes.program.rows) - len(self.low), np.zeros(self.grid.demand.shape)
        values = slopes.program.rows.values(slopes.point.x)[first:]
        at_a_limit = np.minimum(values - self.low, self.high - values) < 1e-4
        for t, balances in enumerate(self._added.balances.T):
            rows = np.flatnonzero((self.period == t) & at_a_limit)
            members = grid.topology_in(t).island[:, None] == np.arange(len(balances))
            islands = members / self._added.translation.row_scale[balances]
            moves = np.c_[islands, self._factors_of(rows, t).T / self.size[rows]]
            found[:, t] = slopes.of_mixtures(np.r_[balances, first + rows], moves)
        return found
