"""A case as a function on a box, for any optimiser that needs only bounds and values."""

from typing import Any

import numpy as np

from hydrothermal.data.errors import InputError
from hydrothermal.models import ranges
from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.system.production import reservoir_output
from hydrothermal.models.system.water import volumes
from hydrothermal.models.typical import typical
from hydrothermal.solvers.algorithms.heuristics.budget import STRICT_TOLERANCE, Scored, running
from hydrothermal.solvers.algorithms.repair.power import Balancing, use_water
from hydrothermal.solvers.algorithms.repair.water import WaterRepair
from hydrothermal.solvers.results.outcome import Outcome
from hydrothermal.solvers.results.result import Result


class BlackBox:
    """Made by `black_box`. A point is a vector within `lower` and `upper`, and a batch has a row per point.

    A point holds, period by period, each reservoir's release and the output of each fixed-head plant and of all thermal
    units but one. `names` labels its entries. Every point is repaired before it is scored.

    In a run with a budget, each point given to `objective`, `violation`, `repair` or `decode` costs one evaluation.
    The final answer is free, and so is one look by each of the last three at the points that were just scored.
    """

    _home: int | None = None
    """The process in which this box was pickled during a run with a budget."""

    def __init__(self, system: System) -> None:
        self._system, self.case = system, system.case
        water = ranges.water_ranges(system)
        low, high = ranges.power_range(system, water)
        exports = -np.minimum(low, 0.0).sum(axis=0)
        high = np.where(np.isfinite(high), high, np.maximum(1.5 * (np.abs(system.demand) + exports), low))
        self._power = low, high
        sizes = typical(system)
        turbines = np.where(np.isfinite(system.water.q_max[:, 0]), system.water.q_max[:, 0], 4 * sizes.discharge)
        self._water = WaterRepair(
            system, water, np.maximum(turbines, 2 * sizes.spill * (system.water.spill_max[:, 0] > 0))
        )
        self._balance = Balancing(system, low, high)
        self._free = [unit for unit in range(system.hydro.stop) if unit not in self._balance.dependent]
        self.lower: Array = np.r_[self._water.low, low[self._free]].ravel()
        self.upper: Array = np.r_[self._water.high, high[self._free]].ravel()
        self.size = len(self.lower)
        self.evaluations = 0
        """How many points have been scored."""
        middle = system.verify(self._schedules((self.lower + self.upper)[None] / 2)[0])
        self._penalty = 10 * (abs(float(middle.objective[0])) + 1)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | ({"_home": meter.process} if (meter := running()) else {})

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
        values = self._score(batch := self._batch(x)).values
        if meter := running():
            meter.remember(self._system, batch)
        return float(values[0]) if np.ndim(x) == 1 else values

    __call__ = objective

    def violation(self, x: Any) -> Any:
        """The verifier's worst violation after repair. Up to 1e-6 the point is feasible."""
        values = self._system.verify(self._schedules(self._paid("violation", x))[0]).max_violation
        return float(values[0]) if np.ndim(x) == 1 else values

    def repair(self, x: Any) -> Array:
        """The point, or the batch, moved to where it is scored."""
        return self._schedules(self._paid("repair", x))[1].reshape(np.shape(x))

    def decode(self, x: Any) -> Result:
        """The verified result of one point."""
        if np.ndim(x) != 1:
            raise InputError(f"decode takes one point of {self.size} values, not an array shaped {np.shape(x)}")
        batch = self._batch(x).copy()
        if (meter := running(self._home)) and not meter.covers(self._system, "decode", batch):
            meter.owe(lambda: self._score(batch))
        return Result(self._system, Outcome(self._schedules(batch)[0].member(0)), "black box")

    def _paid(self, question: str, x: Any) -> Array:
        batch = self._batch(x)
        if (meter := running(self._home)) and not meter.covers(self._system, question, batch):
            self._score(batch)
        return batch

    def _batch(self, x: Any) -> Array:
        batch = np.atleast_2d(np.asarray(x, dtype=float))
        if batch.ndim != 2 or batch.shape[1] != self.size:
            mend = "; transpose it" if batch.shape[0] == self.size else ""
            raise InputError(f"a point has {self.size} values and a batch has a row per point, not {np.shape(x)}{mend}")
        if not len(batch):
            raise InputError("a batch needs at least one point")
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
        for i in system.production.planes:
            np.minimum(row := power[:, system.reservoir.start + i], system.p_max[system.reservoir.start + i], out=row)
        use_water(system, power, *self._power)
        self._balance(power)
        points = np.concatenate([discharge + spill, power[:, self._free]], axis=1).reshape(len(batch), self.size)
        return Schedule(power, discharge=discharge, spill=spill), np.clip(points, self.lower, self.upper)

    def _score(self, batch: Array, dependent: Array | None = None) -> Scored:
        def first(count: int) -> Scored:
            return self._scored(batch[:count], None if dependent is None else dependent[:count])

        meter = running(self._home)
        return meter.charge(self._system, len(batch), first) if meter else self._scored(batch, dependent)

    def _scored(self, batch: Array, dependent: Array | None) -> Scored:
        schedules, points = self._schedules(batch, dependent)
        verification = self._system.verify(schedules)
        values, feasible = verification.objective, verification.max_violation <= STRICT_TOLERANCE
        if not feasible.all():
            values = values + np.where(feasible, 0.0, self._penalty * (1 + verification.total_violation))
        self.evaluations += len(batch)
        return Scored(points, values, feasible, schedules)
