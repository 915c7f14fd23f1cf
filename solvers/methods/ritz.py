"""The `ritz` method of Bayón and Suárez: solve with expansions of rising order until the objective converges."""

from dataclasses import replace

import numpy as np

from hydrothermal.data.errors import MethodRefused
from hydrothermal.models.system import System
from hydrothermal.models.typical import typical
from hydrothermal.solvers.algorithms.coordination import Coordination
from hydrothermal.solvers.algorithms.ritz import optimality
from hydrothermal.solvers.algorithms.ritz.expansion import Expansion, coordinate_functions
from hydrothermal.solvers.algorithms.ritz.functional import Functional
from hydrothermal.solvers.control import Control, require_count
from hydrothermal.solvers.program.termination import Termination
from hydrothermal.solvers.results.outcome import Outcome

_ORDER_TOLERANCE = 2e-5
"""The order stops growing once two doublings gain less than this share. It trades accuracy against time."""
_MAX_ENTRIES = 1e7
"""The limit on the dense map from coefficients to outputs. It takes 80 MB, and each iterate copies it."""


def refusal(system: System) -> str | None:
    if not (system.p_min < system.p_max)[system.thermal].any():
        return "needs a thermal unit to close the balance; the case has none that can move"
    if _too_large(system, 3):
        return f"works on dense matrices; {system.periods} periods of {len(system.names)} units are too many"
    return None


def _too_large(system: System, functions: int) -> bool:
    units = len(system.names)
    return units * system.periods * (system.periods + units * functions) > _MAX_ENTRIES


def solve(
    system: System, control: Control, *, order: int | None = None, pieces: int = 1, max_iterations: int = 100
) -> Outcome:
    """`order` is the highest power of time, on each of `pieces` parts of the horizon. By default it doubles from 2."""
    require_count("pieces", pieces)
    require_count("max_iterations", max_iterations)
    complete = -(-system.periods // pieces) - 1
    if order is not None:
        require_count("order", order, least=0)
    orders = [min(2 if order is None else order, complete)]
    if _too_large(system, (orders[0] + 1) * min(pieces, system.periods)):
        raise MethodRefused("ritz works on dense matrices, and this basis is too large; lower order or pieces")
    while (
        order is None and orders[-1] < complete and not _too_large(system, (min(2 * orders[-1], complete) + 1) * pieces)
    ):
        orders.append(min(2 * orders[-1], complete))
    history: list[dict[str, float | None]] = []
    values: list[float] = []
    best = Outcome()
    iterations = 0
    for degree in orders:
        outcome = _solve_order(system, control, degree, pieces, max_iterations)
        history += [{"order": degree, **row} for row in outcome.history]
        iterations += len(outcome.history) - 1
        converged = outcome.termination is Termination.CONVERGED
        if converged or not values:
            best = outcome
        if converged:
            values.append(history[-1]["objective"] or 0.0)
        if control.stopped() or (len(values) > 2 and values[-3] - values[-1] <= _ORDER_TOLERANCE * abs(values[-1])):
            break
    return replace(
        best,
        history=history,
        iterations=iterations,
        termination=Termination.of_stop(control) or best.termination,
        message=control.stopped() or best.message,
    )


def _solve_order(system: System, control: Control, order: int, pieces: int, limit: int) -> Outcome:
    equations, sizes = Coordination(system), typical(system)
    basis = coordinate_functions(system.hours, order, pieces)
    with np.errstate(all="ignore"):
        functional = Functional(equations, sizes, Expansion(equations, sizes, basis))
        iterate, (_, multipliers, _, limit_duals), history, failure = optimality.solve(functional, control, limit)
    details = {"order": order, "coefficients": functional.expansion.count}
    termination = Termination.FAILED if failure else Termination.CONVERGED
    outcome = Outcome(
        iterate.schedule, history=history, termination=termination, message=failure or "", details=details
    )
    if failure:
        return outcome
    # Only a complete basis with no spill to consider poses the case's own optimality conditions.
    stationary = basis.shape[1] == system.periods and not system.water.spill_max.any()
    labelled = details if stationary else {**details, "prices": "within the expansion, and with no spill"}
    return replace(
        outcome, stationary=stationary, slopes=optimality.slopes(iterate, multipliers, limit_duals), details=labelled
    )
