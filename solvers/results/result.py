"""The verified result of a solve."""

import copy
import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.formats.files import PathLike
from hydrothermal.models import physics
from hydrothermal.models.arrays import Array
from hydrothermal.models.evaluator import TOLERANCE, Evaluation, Schedule
from hydrothermal.models.system import System
from hydrothermal.models.typical import objective_floor
from hydrothermal.models.violations import Violation
from hydrothermal.solvers.control import DEFAULT_GAP
from hydrothermal.solvers.results import saving, summary
from hydrothermal.solvers.results.outcome import Outcome

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["optimal", "local", "feasible", "infeasible", "unsolved"]

RESULT_FORMAT = 1
_BY_UNIT = ("power", "discharge", "spill", "volume", "water_value")


def relative_gap(system: System, objective: float, bound: float) -> float:
    """The objective's excess over a bound, relative to the objective, or to a floor where that is near zero."""
    return (objective - bound) / max(abs(objective), objective_floor(system))


class Result:
    """A schedule with its objectives, prices and status. Making one runs the evaluator, so every result is verified.

    Tables are pandas objects indexed by period, or by time stamp if the case has a `start`. What is not known is None.
    """

    def __init__(
        self,
        system: System,
        outcome: Outcome,
        method: str,
        seconds: float = 0.0,
        gap_tolerance: float = DEFAULT_GAP,
        tolerance: float = TOLERANCE,
    ) -> None:
        self._system, self._outcome = system, outcome
        self._tolerances = {"gap": gap_tolerance, "feasibility": tolerance}
        self._schedule: Schedule | None = None
        self.case: Case = system.case
        self.method, self.seconds, self.iterations = method, seconds, outcome.iterations
        self.solver, self.message, self.details = outcome.solver, outcome.message, dict(outcome.details)
        self.status: Status = "infeasible" if outcome.infeasible else "unsolved"
        self.objective: float | None = None
        self.objectives: dict[str, float] | None = None
        self.bound: float | None = None if outcome.bound is None else float(outcome.bound)
        self.gap: float | None = None
        self.max_violation: float | None = None
        self.violations: list[Violation] = list(outcome.mends)
        self.nearest: Result | None = None
        """For a schedule that failed its check, the nearest feasible one."""
        if outcome.schedule is not None and all(np.isfinite(part).all() for part in outcome.schedule):
            with np.errstate(over="ignore", invalid="ignore"):
                self._judge(Evaluation(system.with_supply(self.details.get("own_supply")), outcome.schedule))

    def _judge(self, evaluation: Evaluation) -> None:
        outcome, tolerance = self._outcome, self._tolerances["feasibility"]
        worst = max([float(evaluation.max_violation), *(size for size, _ in outcome.own_violations)])
        totals = {name: float(evaluation.total(name)) for name in self.case.objectives}
        if not all(map(math.isfinite, [worst, *totals.values()])):
            return
        self.max_violation = worst
        objective = sum(weight * totals[name] for name, weight in self._system.weights.items())
        if worst <= tolerance or outcome.audited:
            self.objectives = totals
            self.objective = objective = objective if outcome.own_objective is None else outcome.own_objective
        if worst > tolerance:
            own = [violation for size, violation in outcome.own_violations if size > tolerance]
            self.violations = own if outcome.audited else self.violations or [*evaluation.violations(tolerance), *own]
            self.status = "infeasible" if outcome.audited else self.status
            return
        self._schedule, self._volume, self._loss = evaluation.schedule, evaluation.volume, evaluation.loss
        self.status, self.violations = "local" if outcome.stationary else "feasible", []
        if (doubt := physics.past_the_peak(self._system, evaluation.schedule.power)) not in self.message:
            self.message = "; ".join(filter(None, [self.message, doubt]))
        if self.bound is None:
            return
        sense = -1.0 if self.details.get("maximised") else 1.0
        gap = sense * relative_gap(self._system, objective, self.bound)
        if worst > TOLERANCE:  # it passed only a looser tolerance, so it may lie below the bound
            self.gap = gap if gap >= 0 else None
        elif gap < -10 * TOLERANCE:  # a feasible schedule refutes the bound
            self.bound = None
        else:
            self.bound, self.gap = self.bound if gap > 0 else objective, max(gap, 0.0) + 0.0
            self.status = "optimal" if self.gap <= self._tolerances["gap"] else self.status

    @property
    def feasible(self) -> bool:
        """Whether the result has a schedule."""
        return self._schedule is not None

    @property
    def power(self) -> "pd.DataFrame | None":
        """Each unit's output in MW."""
        return self._frame("power")

    @property
    def discharge(self) -> "pd.DataFrame | None":
        """The flow through the turbines of each fixed-head plant and reservoir."""
        return self._frame("discharge")

    @property
    def spill(self) -> "pd.DataFrame | None":
        """The flow past each reservoir's turbines."""
        return self._frame("spill")

    @property
    def volume(self) -> "pd.DataFrame | None":
        """Each reservoir's volume at the period's end."""
        return self._frame("volume")

    @property
    def water_value(self) -> "pd.DataFrame | None":
        """The objective's fall per extra unit of volume that reaches a plant in the period. NaN if none can."""
        return self._frame("water_value")

    @property
    def loss(self) -> "pd.Series | None":
        """The transmission loss in MW."""
        return self._series("loss")

    @property
    def price(self) -> "pd.Series | None":
        """The objective's rise per extra MWh of demand. NaN where no more can be served."""
        return self._series("price")

    @property
    def schedule(self) -> "pd.DataFrame | None":
        """The schedule as one table, with the columns of `schedule.csv`."""
        import pandas as pd

        return pd.DataFrame(self._schedule_columns(), index=period_index(self.case)) if self.feasible else None

    @property
    def history(self) -> "pd.DataFrame":
        """The method's own record of its run, a row per iteration or improvement."""
        import pandas as pd

        return pd.DataFrame(list(self._outcome.history)).rename_axis("iteration")

    @property
    def in_transit(self) -> dict[str, float] | None:
        """The volume still in the river below each reservoir when the horizon ends."""
        if self._schedule is None:
            return None
        left = physics.in_transit(self._system, self._schedule.discharge + self._schedule.spill)
        return {self.case.reservoir[i].name: float(left[i]) for i in sorted(left)}

    @property
    def cost_parts(self) -> dict[str, float] | None:
        """`cost` by unit: fuel for a thermal unit, and minus the `end_value` of what a reservoir has left."""
        if self._schedule is None:
            return None
        system = self._system
        fuel = physics.thermal_rate(system, "cost", self._schedule.power[system.thermal]) @ system.hours
        left = zip(self.case.reservoir, self._volume[:, -1].tolist())
        credits = {plant.name: -plant.end_value * volume for plant, volume in left if plant.end_value}
        return {**dict(zip(system.names, fuel.tolist())), **credits}

    def _by_unit(self, key: str) -> dict[str, Array] | None:
        system, schedule = self._system, self._schedule
        if schedule is None:
            return None
        reservoirs = system.names[system.reservoir]
        hydraulic = system.names[system.hydro] + reservoirs
        if key == "power":
            return dict(zip(system.names, schedule.power))
        if key == "discharge":
            return dict(zip(hydraulic, [*physics.fixed_head_discharge(system, schedule.power), *schedule.discharge]))
        if key == "water_value":
            return None if self._outcome.water_value is None else dict(zip(hydraulic, self._outcome.water_value))
        return dict(zip(reservoirs, schedule.spill if key == "spill" else self._volume))

    def _by_period(self, key: str) -> Array | None:
        return None if self._schedule is None else self._loss if key == "loss" else self._outcome.price

    def _schedule_columns(self) -> dict[str, Array]:
        return {f"{key}:{name}": row for key in _BY_UNIT[:3] for name, row in (self._by_unit(key) or {}).items()}

    def _frame(self, key: str) -> "pd.DataFrame | None":
        import pandas as pd

        columns = self._by_unit(key)
        return None if columns is None else pd.DataFrame(columns, index=period_index(self.case), copy=True)

    def _series(self, key: str) -> "pd.Series | None":
        import pandas as pd

        values = self._by_period(key)
        return None if values is None else pd.Series(values, index=period_index(self.case), name=key, copy=True)

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON-ready data. It holds the case too, so that it can be loaded and verified again."""
        scalars = ("status", "message", "method", "solver", "seconds", "iterations", "objective", "objectives")
        document: dict[str, Any] = {"format": RESULT_FORMAT}
        document |= {key: copy.copy(getattr(self, key)) for key in (*scalars, "bound", "gap", "max_violation")}
        document["violations"] = [asdict(violation) for violation in self.violations]
        document["time"] = [stamp.isoformat() for stamp in stamps] if (stamps := self.case.stamps) else None
        for key in _BY_UNIT:
            table = self._by_unit(key)
            document[key] = None if table is None else {name: _listed(row) for name, row in table.items()}
        for key in ("loss", "price"):
            document[key] = None if (values := self._by_period(key)) is None else _listed(values)
        return document | {
            "in_transit": self.in_transit,
            "cost_parts": self.cost_parts,
            "details": copy.deepcopy(self.details),
            "history": [{key: saving.known(value) for key, value in row.items()} for row in self._outcome.history],
            "nearest": self.nearest and self.nearest.to_dict(),
            "tolerances": dict(self._tolerances),
            "case": self.case.to_dict(),
        }

    def save(self, target: PathLike) -> None:
        """Write `result.json` and `schedule.csv` into a folder, or one workbook for a name that ends in .xlsx."""
        saving.save(self.to_dict(), target)

    def __deepcopy__(self, memo: Any) -> "Result":
        """pandas copies a table's `attrs` deeply at each step. The arrays are private and can be shared."""
        return copy.copy(self)

    def describe(self) -> str:
        """The summary with every violation, where `str` lists the first ten."""
        return summary.text(self, most_violations=len(self.violations))

    def __str__(self) -> str:
        return summary.text(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return summary.as_html(summary.title(self), summary.rows(self))


def _listed(values: Array) -> list[float | None]:
    return np.where(np.isnan(values), None, values).tolist() if np.isnan(values).any() else values.tolist()  # type: ignore[call-overload]


def period_index(case: Case) -> "pd.Index":
    """Periods from 1, or time stamps. pandas holds one zone per index, so changing offsets show as the first one."""
    import pandas as pd

    if not (stamps := case.stamps):
        return pd.RangeIndex(1, case.periods + 1, name="period")
    if stamps[0].tzinfo is None:
        return pd.DatetimeIndex(stamps, name="time")
    return pd.to_datetime(stamps, utc=True).tz_convert(stamps[0].tzinfo).rename("time")
