"""The price of losses after Bayón and Suárez: the mean incremental cost of the thermal units."""

from collections.abc import Callable, Mapping

from hydrothermal.data.case import Case
from hydrothermal.data.errors import InputError
from hydrothermal.models.system.objectives import running_hours
from hydrothermal.models.system.piecewise_linear import broken_line
from hydrothermal.solvers.algorithms.coordination import Coordination
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside

_DIFFERENCE_STEP = 1e-6
"""The step, relative to the peak, for the slope of a cost table: shorter than a segment, and well above rounding."""


def loss_price(cheapest: Result) -> float:
    """Return φ: a thermal unit's marginal cost times its penalty factor, averaged over units and time."""
    system, schedule = inside(cheapest).system, inside(cheapest).schedule
    if schedule is None or not system.case.thermal:
        raise InputError(f"the price of losses needs a schedule with thermal units; the case is {cheapest.status}")
    quadratic, linear, _ = system.objectives.curves["cost"]
    power = schedule.power[system.thermal]
    marginal = 2 * quadratic * power + linear
    for i, table in system.objectives.cost_tables.items():
        step = _DIFFERENCE_STEP * system.scale.peak
        marginal[i] = (broken_line(table, power[i] + step) - broken_line(table, power[i])) / step
    marginal *= running_hours(system, "cost") / system.hours
    incremental = marginal / Coordination(system).delivered(schedule.power)[system.thermal]
    return float(
        incremental.sum(axis=0)
        / system.available[system.thermal].sum(axis=0).clip(min=1)
        @ system.hours
        / system.hours.sum()
    )


def four_studies(
    case: Case, shares: tuple[float, float, float], solve: Callable[[Mapping[str, float]], Result]
) -> dict[str, Result]:
    emissions = [name for name in case.objectives if name not in ("cost", "loss", "risk")]
    if not emissions or case.losses is None:
        raise InputError("the four studies need a case with an emission and with losses")
    cheapest = solve({"cost": 1.0})
    fuel, emitted, lost = shares
    combined = {"cost": fuel, **dict.fromkeys(emissions, emitted), "loss": lost * loss_price(cheapest)}
    others = {"emission": dict.fromkeys(emissions, 1.0), "loss": {"loss": 1.0}, "combined": combined}
    return {"cost": cheapest, **{name: solve(weights) for name, weights in others.items()}}
