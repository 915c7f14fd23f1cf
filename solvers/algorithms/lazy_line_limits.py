"""The branch limits of a large grid as lazy constraints on the injections, by shift factors (PTDFs).

One sparse factorisation for each topology gives every flow, and the shift factors of any one branch. A bus's deficit
variable enters only once its reduced cost is negative, since thousands of them would fill every such row.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from hydrothermal.data.errors import InputError
from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.models.system.network import Grid, Topology
from hydrothermal.models.verifier.network import CANCELLING
from hydrothermal.models.verifier.residual import TOLERANCE, floored
from hydrothermal.solvers.algorithms.lazy_constraints import with_lazy_rows
from hydrothermal.solvers.certificates.kkt import Slopes
from hydrothermal.solvers.program.matrix_form import Linear, Point, Program
from hydrothermal.solvers.user_changes import UserChanges

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LARGE = 2000
"""From this many branches × periods on, the limits are lazy. Below it, one solve of the full model is cheap."""
_FEW_DEFICITS = 5000
"""Up to this many deficit variables are all active from the start. More would make the generated rows too dense."""
_ROWS_PER_PERIOD = 30
"""The most rows that a round adds for each period. More means fewer rounds, but more dense rows that never bind."""
_FIRST_DEFICITS_PER_PERIOD = 20
"""The most deficits that the first round activates for each period. It grows by half each round, to keep rounds few."""
_ZERO_SHIFT_FACTOR = 1e-11
"""A smaller shift factor is rounding error of the factorisation, and is dropped to keep the rows sparse."""
_VIOLATED = TOLERANCE / 10
"""A larger relative overload generates a row, so the final flows pass the verifier with a margin."""
_MIN_ROW_SCALE = 1e-3
"""A row is scaled by its limit, but by at least this share of the peak demand, since a limit may be zero."""
_NEARLY_ACTIVE = 1e-4
"""Only rows with less scaled slack enter the prices. This is generous, since an extra row costs only time."""


def is_large(system: System) -> bool:
    return system.grid is not None and len(system.grid.branches.names) * system.periods >= LARGE


class _PowerFlow:
    """The DC power flow of one topology. A branch that is out has no susceptance."""

    def __init__(self, grid: Grid, topology: Topology, incidence: "csr_array") -> None:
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
        """Return the derivative of a weighted sum of the flows with respect to each bus's injection."""
        found = np.zeros((self._buses, weights.shape[1]))
        found[self._free] = self._factors.solve(self._weighted.T @ weights)
        return found

    def shift_factors(self, branches: Array) -> Array:
        """Return the shift factors by branch and bus. Each branch's are computed once."""
        if new := sorted(set(branches.tolist()) - self._shift_factors.keys()):
            factors = np.zeros((len(new), self._buses))
            factors[:, self._free] = self._factors.solve(self._weighted[new].T.toarray()).T
            self._shift_factors |= zip(new, np.where(np.abs(factors) > _ZERO_SHIFT_FACTOR, factors, 0.0))
        return np.reshape([self._shift_factors[branch] for branch in branches.tolist()], (-1, self._buses))


class LazyLineLimits:
    """The `LazyConstraints` of a grid.

    Row k is the flow on `branch[k]` in `period[k]`, less the flow that demand and phase shifts cause, divided by
    `size[k]`.
    """

    def __init__(self, user_changes: UserChanges) -> None:
        from scipy.sparse import csr_array

        system, model, translation = user_changes.system, user_changes.model, user_changes.translation
        grid = cast(Grid, system.grid)
        self.system, self.grid, self._user_changes, branches = system, grid, user_changes, grid.branches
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
        self._base_flows = self._flows(incidence.T @ shifted - grid.demand) - shifted
        self.inactive: Array = np.zeros(len(translation.sizes), bool)
        self.inactive[deficits] = deficits.size > _FEW_DEFICITS
        self.branch, self.period = np.zeros((2, 0), int)
        self.low, self.high, self.size = np.zeros((3, 0))
        self._batch = _FIRST_DEFICITS_PER_PERIOD

    def _flows(self, injections: Array) -> Array:
        found = np.zeros((len(self.grid.branches.names), self.system.periods))
        for power_flow in self._power_flows:
            found[:, power_flow.periods] = power_flow.flows(injections[:, power_flow.periods])
        return found

    def _by_bus(self, weights: Array) -> Array:
        found = np.zeros(self.grid.demand.shape)
        for power_flow in self._power_flows:
            found[:, power_flow.periods] = power_flow.by_bus(weights[:, power_flow.periods])
        return found

    def _factors_of(self, rows: Array, period: int) -> Array:
        """Return the shift factors of these rows of one period, by row and bus."""
        return self._power_flows[self.grid.topology_of[period]].shift_factors(self.branch[rows])

    def _overloads(self, x: Array) -> Array:
        """Return the relative overload by branch and period: −∞ if the row already exists or the branch is out."""
        injections = np.zeros(self.grid.demand.shape)
        np.add.at(injections, self._bus, self._megawatts * x[self._columns])
        flows, (low, high) = self._base_flows + self._flows(injections), self.grid.flow_limits
        overloads = np.maximum(flows - high, low - flows) / floored(np.clip(flows, low, high), self.system.scale.peak)
        overloads[self.branch, self.period] = -np.inf
        return np.where(self.grid.branches.out, -np.inf, overloads)

    def _add_rows(self, branch: Array, period: Array) -> None:
        low, high = (side[branch, period] for side in self.grid.flow_limits)
        widest = np.maximum(*(np.abs(np.nan_to_num(side, posinf=0.0, neginf=0.0)) for side in (low, high)))
        size, base_flow = (
            np.clip(widest, _MIN_ROW_SCALE * self.system.scale.peak, self.system.scale.peak),
            self._base_flows[branch, period],
        )
        self.branch, self.period, self.size = (
            np.r_[self.branch, branch],
            np.r_[self.period, period],
            np.r_[self.size, size],
        )
        self.low, self.high = np.r_[self.low, (low - base_flow) / size], np.r_[self.high, (high - base_flow) / size]

    def generate(self, x: Array) -> bool:
        """Generate rows for the largest overloads of each period. Relieving those usually relieves their neighbours."""
        overloads = self._overloads(x)
        worst = np.argpartition(-overloads, min(_ROWS_PER_PERIOD, len(overloads) - 1), axis=0)[:_ROWS_PER_PERIOD]
        place, period = np.nonzero(np.take_along_axis(overloads, worst, axis=0) > _VIOLATED)
        self._add_rows(worst[place, period], period)
        return len(period) > 0

    def activate(self, gains: Array | None) -> bool:
        """Activate the deficits with the largest gains in each period. A bus is activated in all periods at once."""
        inactive = self.inactive[self._deficits]
        gain = inactive * (1.0 if gains is None else gains[self._deficits] / self._megawatts_of_deficits)
        if not (gain > 0).any():
            return False
        best = np.argpartition(-gain, min(self._batch, len(gain) - 1), axis=0)[: self._batch]
        self.inactive[self._deficits[np.unique(best[np.take_along_axis(gain, best, axis=0) > 0])]] = False
        self._batch += self._batch // 2
        return True

    @property
    def _megawatts_of_deficits(self) -> Array:
        return self._user_changes.translation.sizes[self._deficits]

    def entries(self, first: int, columns: Array) -> Linear:
        parts = [Linear(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for t in np.unique(self.period[first:]).tolist():
            rows, taken = first + np.flatnonzero(self.period[first:] == t), columns[self._columns[:, t]]
            values = self._factors_of(rows, t)[:, self._bus[taken]] * self._megawatts[taken, t]
            row, place = np.nonzero(values)
            parts.append(Linear(rows[row], self._columns[taken, t][place], values[row, place] / self.size[rows[row]]))
        return Linear(*map(np.concatenate, zip(*parts)))

    def gradient(self, weights: Array) -> Array:
        by_branch = np.zeros(self._base_flows.shape)
        by_branch[self.branch, self.period] = weights / self.size
        slopes = self._by_bus(by_branch)[self._bus] * self._megawatts
        return np.bincount(self._columns.ravel(), slopes.ravel(), len(self.inactive))

    def for_prices(self, program: Program, optimum: Point) -> tuple[Program, Point]:
        """Return the program and its optimum with a row for every branch at its limit, which one more MW might
        overload.
        """
        self._add_rows(*np.nonzero(self._overloads(optimum.x) > -TOLERANCE))
        explicit = with_lazy_rows(program, self)
        return explicit, replace(
            optimum, multipliers=np.pad(optimum.multipliers, (0, len(explicit.rows) - len(optimum.multipliers)))
        )

    def bus_sensitivities(self, slopes: Slopes) -> Array:
        """Return the objective's derivative with respect to demand, by bus and period.

        One MW of demand at a bus moves its island's balance, and the sides of each branch's row by its shift factor.
        """
        grid, first, found = self.grid, len(slopes.program.rows) - len(self.low), np.zeros(self.grid.demand.shape)
        values = slopes.program.rows.values(slopes.point.x)[first:]
        at_a_limit = np.minimum(values - self.low, self.high - values) < _NEARLY_ACTIVE
        for t, balances in enumerate(self._user_changes.balances.T):
            rows = np.flatnonzero((self.period == t) & at_a_limit)
            members = grid.topology_in(t).island[:, None] == np.arange(len(balances))
            islands = members / self._user_changes.translation.row_scale[balances]
            moves = np.c_[islands, self._factors_of(rows, t).T / self.size[rows]]
            found[:, t] = slopes.of_joint_shifts(np.r_[balances, first + rows], moves)
        return found
