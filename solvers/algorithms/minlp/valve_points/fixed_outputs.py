"""The NLP subproblem that remains when the outputs of the valve-point units are fixed.

A good schedule has nearly every such unit on a valve point, while the other plants follow the load. Where no other unit
has a cost, the subproblem minimises the energy by which the water falls short.
"""

from collections import defaultdict

import numpy as np

from hydrothermal.models.arrays import Array, polynomial
from hydrothermal.solvers.algorithms.coordination import Coordination
from hydrothermal.solvers.algorithms.minlp.fixed_choices import FixedChoiceNLP, Found
from hydrothermal.solvers.algorithms.minlp.valve_points.combinations import combinations
from hydrothermal.solvers.program.matrix_form import Linear, Program, Rows


def are_time_invariant(nlp: FixedChoiceNLP) -> bool:
    """Say whether each valve-point unit has the same quadratic curve and the same limits in every period."""
    system, units = nlp.system, nlp.valve_units
    same = all((limit[units] == limit[units, :1]).all() for limit in (system.p_min, system.p_max))
    return bool(
        same
        and not system.commitment.may_be_idle[units].any()
        and not system.objectives.cost_tables.keys() & set(units.tolist())
    )


def applies(nlp: FixedChoiceNLP) -> bool:
    """Say whether valve points affect the objective, and some other unit can follow the load in every period."""
    system = nlp.system
    others = np.delete(system.p_min < system.p_max, nlp.valve_units, axis=0)
    user_changes = nlp.reader.user_changes
    balanced = (
        (user_changes.balance_rows >= 0).all()
        and not user_changes.supplied.any()
        and nlp.translation.objective_scale > 0
    )
    return bool(
        len(nlp.valve_units)
        and are_time_invariant(nlp)
        and "cost" in system.weights
        and others.any(axis=0).all()
        and balanced
    )


class FixedOutputNLP:
    """The subproblem and the data that the searches of all clipping patterns share.

    `hydro_only` says that nothing in the subproblem has a cost. `best_value` is the lowest value that any search has
    evaluated, in the case's objective.
    """

    def __init__(self, nlp: FixedChoiceNLP, smooth: Found) -> None:
        self.nlp, self.system = nlp, nlp.system
        system, translation = nlp.system, nlp.translation
        self.columns = nlp.power[nlp.valve_units]
        self.equations = Coordination(system)
        self.best_value = np.inf
        self.kinks: dict[tuple[int, bytes], list[tuple[float, float]]] = defaultdict(list)
        """By period and clipping state, lines in the thermal output that correct the quadratic model upwards."""
        balance = nlp.reader.user_changes.balance_rows
        self.rows: Array = (np.cumsum(nlp.kept) - 1)[balance]
        self.row_sizes: Array = translation.row_scale[balance]
        duals = translation.duals(nlp.widened(smooth.point).multipliers)[balance]
        valve_slope = (system.valves.amplitude * system.valves.frequency)[nlp.valve_units].min()
        self.price = max(float(duals.sum() / system.hours.sum()), 0.0)
        self.table = combinations(system, nlp.valve_units, self.price)
        self.shortfall_price = self.price + system.weights["cost"] * float(valve_slope)
        """The cost per MWh of making up energy by moving a unit off its valve point."""
        others = np.delete((system.p_min < system.p_max)[system.thermal], nlp.valve_units, axis=0)
        self.hydro_only = not (others.any() or system.water.end_value.any() or system.water.spill_cost.any())
        self.value_scale = self.equations.peak * system.hours.mean() if self.hydro_only else translation.objective_scale
        """Converts the subproblem's objective to MWh if `hydro_only`, and otherwise to the case's objective."""
        self.program = self._with_shortfall()

    def _with_shortfall(self) -> Program:
        """Return the smooth program with a slack in the balance: a share of the peak, the same in every period."""
        nlp, smooth, periods = self.nlp, self.nlp.smooth, self.system.periods
        last, peak = np.array([len(smooth.low)]), self.equations.peak
        penalty = np.array([self.shortfall_price * peak * self.system.hours.sum() / self.value_scale])
        objective = smooth.objective.plus(Linear(np.zeros(1, int), last, penalty))
        row_low = nlp.exact.row_low.copy()
        row_low[nlp.surface_rows] = -np.inf  # output may be wasted here; the polish restores the equality
        return Program(
            Rows.single(last, np.array([float(periods)])) if self.hydro_only else objective,
            smooth.rows.plus(Linear(self.rows, np.repeat(last, periods), peak / self.row_sizes)),
            row_low[nlp.kept],
            smooth.row_high,
            np.append(smooth.low, -np.inf if self.hydro_only else 0.0),
            np.append(smooth.high, np.inf),
            np.append(smooth.start, 0.0),
            np.append(smooth.integer, False),
        )

    def fixed_at(self, outputs: Array) -> Program:
        return self.program.fixing(self.columns, self.nlp.scaled(outputs, self.columns))

    def value(self, solution: Found, outputs: Array) -> float:
        """Return the subproblem's value, without the fuel of the fixed units."""
        fuel = polynomial(self.equations.curves[:, self.nlp.valve_units], outputs).sum(axis=0) @ self.system.hours
        return solution.value * self.value_scale - (0.0 if self.hydro_only else float(fuel))

    def slopes(self, solution: Found) -> Array:
        """Return the derivative of the subproblem's value by each period's thermal output."""
        return solution.point.multipliers[self.rows] / self.row_sizes * self.value_scale

    def cost_of(self, value: Array | float) -> Array:
        """Convert a value of the subproblem to the case's objective. A surplus of water can be wasted at no cost."""
        return self.shortfall_price * np.maximum(value, 0.0) if self.hydro_only else np.asarray(value)
