"""A case as a function on a box, for any optimiser that needs only bounds and values."""

from typing import Any

import numpy as np

from hydrothermal.data.errors import InputError
from hydrothermal.models import ranges
from hydrothermal.models.arrays import Array
from hydrothermal.models.evaluator import Evaluation
from hydrothermal.models.referee.common import TOLERANCE
from hydrothermal.models.referee.production import reservoir_output
from hydrothermal.models.referee.water import volumes
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.typical import typical
from hydrothermal.solvers.common.heuristics.power_repair import Balancing, use_water
from hydrothermal.solvers.common.heuristics.water_repair import WaterRepair
from hydrothermal.solvers.results.outcome import Outcome
from hydrothermal.solvers.results.result import Result


class BlackBox:
    """Made by `black_box`. A point is a vector within `lower` and `upper`, and a batch has a row per point.

    A point holds, period by period, each reservoir's release and the output of each fixed-head plant and of all thermal
    units but one. `names` labels its entries. Every point is repaired before it is scored.
    """

    def __init__(self, system: System) -> None:
        self._system, self.case = system, system.case
        water = ranges.water_ranges(system)
        low, high = ranges.power_range(system, water)
        exports = -np.minimum(low, 0.0).sum(axis=0)
        high = np.where(np.isfinite(high), high, np.maximum(1.5 * (np.abs(system.demand) + exports), low))
        self._power = low, high
        sizes = typical(system)
        turbines = np.where(np.isfinite(system.q_max[:, 0]), system.q_max[:, 0], 4 * sizes.discharge)
        self._water = WaterRepair(system, water, np.maximum(turbines, 2 * sizes.spill * (system.spill_max[:, 0] > 0)))
        self._balance = Balancing(system, low, high)
        self._free = [unit for unit in range(system.hydro.stop) if unit not in self._balance.dependent]
        self.lower: Array = np.r_[self._water.low, low[self._free]].ravel()
        self.upper: Array = np.r_[self._water.high, high[self._free]].ravel()
        self.size = len(self.lower)
        self.evaluations = 0
        """How many points have been scored."""
        middle = Evaluation(system, self._schedules((self.lower + self.upper)[None] / 2)[0])
        self._penalty = 10 * (abs(float(middle.objective[0])) + 1)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """`lower` and `upper` as pairs, as SciPy takes them."""
        return list(zip(self.lower.tolist(), self.upper.tolist()))

    @property
    def names(self) -> list[str]:
        system = self._system
        rows = [f"release:{name}" for name in system.names[system.reservoir]]
        rows += [f"power:{system.names[unit]}" for unit in self._free]
        return [f"{row}:{t}" for row in rows for t in range(1, system.periods + 1)]

    def objective(self, x: Any) -> Any:
        """The objective of a point, or of each in a batch. One that cannot be made feasible gets a large penalty."""
        values = self._score(self._batch(x))[1]
        return float(values[0]) if np.ndim(x) == 1 else values

    __call__ = objective

    def violation(self, x: Any) -> Any:
        """The evaluator's worst violation after repair. Up to 1e-6 the point is feasible."""
        values = Evaluation(self._system, self._schedules(self._batch(x))[0]).max_violation
        return float(values[0]) if np.ndim(x) == 1 else values

    def repair(self, x: Any) -> Array:
        """The point, or the batch, moved to where it is scored."""
        return self._schedules(self._batch(x))[1].reshape(np.shape(x))

    def decode(self, x: Any) -> Result:
        """The verified result of one point."""
        if np.ndim(x) != 1:
            raise InputError(f"decode takes one point of {self.size} values, not an array shaped {np.shape(x)}")
        return Result(self._system, Outcome(self._schedules(self._batch(x))[0].member(0)), "black box")

    def _batch(self, x: Any) -> Array:
        batch = np.atleast_2d(np.asarray(x, dtype=float))
        if batch.ndim != 2 or batch.shape[1] != self.size:
            mend = "; transpose it" if batch.shape[0] == self.size else ""
            raise InputError(f"a point has {self.size} values and a batch has a row per point, not {np.shape(x)}{mend}")
        if np.isnan(batch).any():
            raise InputError("a point holds NaN; keep it within `lower` and `upper`")
        return batch

    def _schedules(self, batch: Array, dependent: Array | None = None) -> tuple[Schedule, Array]:
        """The repaired schedules, and the points that stand for them."""
        system, plants = self._system, len(self.case.reservoir)
        rows = np.clip(batch, self.lower, self.upper).reshape(len(batch), self.size // system.periods, system.periods)
        discharge, spill = self._water(rows[:, :plants], dependent)
        power = np.broadcast_to(self._power[0], (len(batch), *system.p_min.shape)).copy()
        power[:, system.wind], power[:, self._free] = system.p_max[system.wind], rows[:, plants:]
        power[:, system.reservoir] = reservoir_output(system, volumes(system, discharge + spill), discharge, spill)
        for i in system.planes:
            np.minimum(row := power[:, system.reservoir.start + i], system.p_max[system.reservoir.start + i], out=row)
        use_water(system, power, *self._power)
        self._balance(power)
        points = np.concatenate([discharge + spill, power[:, self._free]], axis=1).reshape(len(batch), self.size)
        return Schedule(power, discharge=discharge, spill=spill), np.clip(points, self.lower, self.upper)

    def _score(self, batch: Array, dependent: Array | None = None) -> tuple[Array, Array, Array, Schedule]:
        """The repaired points, their penalised values, which of them are feasible, and their schedules."""
        schedules, points = self._schedules(batch, dependent)
        evaluation = Evaluation(self._system, schedules)
        values, feasible = evaluation.objective, evaluation.max_violation <= TOLERANCE / 100
        if not feasible.all():
            values = values + np.where(feasible, 0.0, self._penalty * (1 + evaluation.total_violation))
        self.evaluations += len(batch)
        return points, values, feasible, schedules
