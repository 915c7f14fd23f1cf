"""The smooth problem that remains when the valve-point units are held at given outputs.

A good schedule has nearly every such unit on a valve point, while the other plants follow the load. Where no other unit
has a cost, the smooth problem is to minimise the energy by which the water falls short.
"""

from collections import defaultdict

import numpy as np

from hydrothermal.models.arrays import Array, polynomial
from hydrothermal.solvers.algorithms.coordination import Coordination
from hydrothermal.solvers.algorithms.minlp.fixed_choices import FixedChoiceNLP, Found
from hydrothermal.solvers.algorithms.valve_points.combinations import combinations
from hydrothermal.solvers.program.matrix_form import Linear, Program, Rows


def are_plain(nlp: FixedChoiceNLP) -> bool:
    """Whether each valve-point unit has the same quadratic curve and the same limits in every period."""
    system, units = nlp.system, nlp.valve_units
    same = all((limit[units] == limit[units, :1]).all() for limit in (system.p_min, system.p_max))
    return bool(
        same
        and not system.commitment.may_be_idle[units].any()
        and not system.objectives.cost_tables.keys() & set(units.tolist())
    )


def applies(nlp: FixedChoiceNLP) -> bool:
    """There must be valve points that count, and something else that can follow the load."""
    system = nlp.system
    others = np.delete(system.p_min < system.p_max, nlp.valve_units, axis=0)
    user_changes = nlp.reader.user_changes
    balanced = (
        (user_changes.balance_rows >= 0).all()
        and not user_changes.supplied.any()
        and nlp.translation.objective_scale > 0
    )
    return bool(
        len(nlp.valve_units) and are_plain(nlp) and "cost" in system.weights and others.any(axis=0).all() and balanced
    )


class Lattice:
    """What the walks of all clipping patterns share. Values are in the case's objective."""

    def __init__(self, nlp: FixedChoiceNLP, smooth: Found) -> None:
        self.nlp, self.system = nlp, nlp.system
        system, translation = nlp.system, nlp.translation
        self.columns = nlp.power[nlp.valve_units]
        self.equations = Coordination(system)
        self.record = np.inf
        self.kinks: dict[tuple[int, bytes], list[tuple[float, float]]] = defaultdict(list)
        """By period and clipping state: lines, in the thermal output, by which the truth exceeds the quadratic."""
        balance = nlp.reader.user_changes.balance_rows
        self.rows: Array = (np.cumsum(nlp.kept) - 1)[balance]
        self.row_sizes: Array = translation.row_scale[balance]
        duals = translation.duals(nlp.widened(smooth.point).multipliers)[balance]
        ripple = (system.valves.amplitude * system.valves.frequency)[nlp.valve_units].min()
        self.price = max(float(duals.sum() / system.hours.sum()), 0.0)
        self.table = combinations(system, nlp.valve_units, self.price)
        self.dear = self.price + system.weights["cost"] * float(ripple)
        """Per MWh, what it costs to make up energy by moving a unit off its valve point."""
        others = np.delete((system.p_min < system.p_max)[system.thermal], nlp.valve_units, axis=0)
        self.rigid = not (others.any() or system.water.end_value.any())
        self.unit = self.equations.peak * system.hours.mean() if self.rigid else translation.objective_scale
        """What turns the smooth problem's objective into MWh if `rigid`, and else into the case's objective."""
        self.program = self._with_shortfall()

    def _with_shortfall(self) -> Program:
        """The lean program with one more variable: the share of the peak that is missing in every period alike."""
        nlp, lean, periods = self.nlp, self.nlp.smooth, self.system.periods
        last, peak = np.array([len(lean.low)]), self.equations.peak
        penalty = np.array([self.dear * peak * self.system.hours.sum() / self.unit])
        objective = lean.objective.plus(Linear(np.zeros(1, int), last, penalty))
        row_low = nlp.exact.row_low.copy()
        row_low[nlp.surface_rows] = -np.inf  # output may be wasted here; the polish must then waste it in truth
        return Program(
            Rows.single(last, np.array([float(periods)])) if self.rigid else objective,
            lean.rows.plus(Linear(self.rows, np.repeat(last, periods), peak / self.row_sizes)),
            row_low[nlp.kept],
            lean.row_high,
            np.append(lean.low, -np.inf if self.rigid else 0.0),
            np.append(lean.high, np.inf),
            np.append(lean.start, 0.0),
            np.append(lean.integer, False),
        )

    def held_at(self, outputs: Array) -> Program:
        return self.program.fixing(self.columns, self.nlp.scaled(outputs, self.columns))

    def level(self, rest: Found, outputs: Array) -> float:
        """The smooth problem's value, without the fuel of the units that it holds."""
        held = polynomial(self.equations.curves[:, self.nlp.valve_units], outputs).sum(axis=0) @ self.system.hours
        return rest.value * self.unit - (0.0 if self.rigid else float(held))

    def slopes(self, rest: Found) -> Array:
        return rest.point.multipliers[self.rows] / self.row_sizes * self.unit

    def worth(self, level: Array | float) -> Array:
        """What a level adds to the objective. A surplus of water can be wasted for free."""
        return self.dear * np.maximum(level, 0.0) if self.rigid else np.asarray(level)
