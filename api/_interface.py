"""The public functions that build and solve one case."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from hydrothermal._progress import ProgressChoice, listening
from hydrothermal.data.case import Case
from hydrothermal.data.errors import CaseWarning, InputError, MethodRefused, suggest
from hydrothermal.data.formats.files import PathLike
from hydrothermal.data.formats.reading import CaseLike, load
from hydrothermal.data.pyomo_types import Model
from hydrothermal.models.features import unhandled
from hydrothermal.models.system import System
from hydrothermal.models.violations import relaxed_case
from hydrothermal.solvers import registry
from hydrothermal.solvers.algorithms.heuristics.black_box import BlackBox
from hydrothermal.solvers.control import DEFAULT_GAP, Control
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.verdict import inside
from hydrothermal.solvers.run import MethodLike, run
from hydrothermal.studies.rolling import horizon, state

_MOST_NAMED = 5
"""A warning names this many overwritten values and counts the rest, so that it stays readable."""
_ADDITIONS = {"own_constraints": "constraints", "own_supply": "terms in the balance", "own_objective": "objective"}
"""The keys of a result's `details` that record a user's additions to a model, with their words in a warning."""


def system_of(case: CaseLike, weights: Mapping[str, float] | None) -> System:
    loaded = load(case)
    return System(loaded if weights is None else loaded.replace(weights=weights))


def register_ipopt() -> str:
    """Make the bundled IPOPT known to Pyomo's `SolverFactory`, and return its name there, `ipopt_bundled`."""
    from hydrothermal.solvers.pyomo_plugin import BundledIpopt

    return BundledIpopt.name


def build(case: CaseLike, *, weights: Mapping[str, float] | None = None) -> Model:
    """Return the case as a plain Pyomo ConcreteModel, which you can extend and then pass to `solve`."""
    from hydrothermal.models import builder

    register_ipopt()
    return builder.build(system_of(case, weights))


def black_box(case: CaseLike, *, weights: Mapping[str, float] | None = None) -> BlackBox:
    """Return the case as bounds and a batched objective, for SciPy, pymoo, mealpy or an optimiser of your own."""
    system = system_of(case, weights)
    for feature, use in unhandled(system, registry.BLACK_BOX):
        raise MethodRefused(f"the black box needs {feature.needs}; {use}; {registry.instead(system)}")
    return BlackBox(system)


def update(
    model: Model,
    *,
    demand: Any = None,
    inflow: Mapping[str, Any] | None = None,
    weights: Mapping[str, float] | None = None,
) -> None:
    """Change a model's demand, inflows or weights in place, so that the next `solve` need not rebuild it.

    `inflow` is a mapping by reservoir. In a network, `demand` is a mapping by bus.
    """
    from hydrothermal.models import builder

    before = case = builder.current_case(model)
    changes: dict[str, Any] = {key: new for key, new in (("demand", demand), ("weights", weights)) if new is not None}
    if inflow is not None:
        changes["reservoir"] = [dict(plant) for plant in case.reservoir]
        _set_inflows(changes, inflow)
    case = case.replace(**changes)
    if case.periods != before.periods:
        raise InputError(
            f"demand has {case.periods} values but the model has {before.periods} periods; build a new model"
        )
    if case.series(case.hours) != before.series(before.hours):
        raise InputError("the index of demand gives other period lengths than the model has; build a new model")
    builder.set_parameters(model, case, before)


def solve(
    case: CaseLike | Model,
    method: MethodLike = "auto",
    *,
    weights: Mapping[str, float] | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    ipopt: PathLike = "auto",
    progress: ProgressChoice = None,
    **options: Any,
) -> Result:
    """Solve a case, or a model from `build`, and return the verified result.

    `method` is a name, or a function of your own that takes the case and returns a schedule. `weights` replace the
    case's. `time_limit` is in seconds. `gap` is the relative gap at which a schedule counts as optimal. `ipopt` is
    "auto", "bundled" or the path of an executable. `progress` is True, False, or a function that receives each
    `Progress`. Further keywords are the method's own options. A model receives the solution's values.
    """
    with listening(progress) as listener:
        control = Control(seed, time_limit, gap, os.fspath(ipopt), listener)
        if not hasattr(case, "component_data_objects"):
            return run(system_of(case, weights), method, control, options)
        from hydrothermal.models import builder

        if weights is not None:
            update(case, weights=weights)
        return run(System(builder.current_case(case)), method, control, options, model=case)


def solve_rolling(
    case: CaseLike,
    window: int,
    look_ahead: int | None = None,
    method: MethodLike = "auto",
    *,
    weights: Mapping[str, float] | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    ipopt: PathLike = "auto",
    progress: ProgressChoice = None,
    **options: Any,
) -> Result:
    """Solve a long case with a rolling horizon, and verify the combined schedule on the whole horizon.

    Each solve fixes `window` periods. It models `look_ahead` further periods in full (by default as many as `window`),
    and aggregates the rest into a few long blocks. `time_limit` applies to each solve. The message and
    `details["cut_short"]` name each window that stopped at the limit, with its gap.
    """
    with listening(progress) as listener:
        control = Control(seed, time_limit, gap, os.fspath(ipopt), listener)
        ahead = window if look_ahead is None else look_ahead
        return horizon.solve_rolling(system_of(case, weights), window, ahead, method, control, options)


def next_case(result: Result, *, inflow: Mapping[str, Any] | None = None, **changes: Any) -> Case:
    """Return the case that starts in the state, and at the time, in which a result ends.

    The state consists of the volumes, the stored energy, the last outputs, the hours on or off and the water in
    transit. Everything else stays the same, unless `inflow` (by reservoir) or a keyword such as `demand` replaces it.
    Additions to a Pyomo model are not part of a case, and are dropped with a warning.
    """
    if (schedule := inside(result).schedule) is None:
        raise InputError(f"the result is {result.status}, so no state carries over from it")
    case = state.following(inside(result).system, schedule)
    data: dict[str, Any] = {"start": case.start, "reservoir": [dict(plant) for plant in case.reservoir]}
    _set_inflows(data, {} if inflow is None else inflow)
    changed = case.replace(**data | changes)
    if dropped := [words for key, words in _ADDITIONS.items() if result.details.get(key)]:
        warnings.warn(
            f"the result is of a model with your own {' and '.join(dropped)}, which the next case does not include; "
            "build a model of the next case, and make your additions again",
            CaseWarning,
            stacklevel=2,
        )
    if lost := list(state.overwritten(case, changed)):
        more = f" and {len(lost) - _MOST_NAMED} more" * (len(lost) > _MOST_NAMED)
        warnings.warn(
            "the units that you gave replace the state in which the result ends "
            f"({', '.join(lost[:_MOST_NAMED])}{more}); "
            "to keep it, call replace_unit on the next case instead",
            CaseWarning,
            stacklevel=2,
        )
    return changed


def mend(result: Result) -> Case:
    """Return the case of an infeasible result, with its limits relaxed as the `violations` advise."""
    if result.feasible or not inside(result).outcome.relaxations:
        raise InputError(f"the result is {result.status}, and lists no change to its case")
    return relaxed_case(result.case, result.violations)


def _set_inflows(data: dict[str, Any], inflow: Mapping[str, Any]) -> None:
    plants = {plant["name"]: plant for plant in data.get("reservoir", [])}
    for name in inflow:
        if name not in plants:
            raise InputError(f"inflow: no reservoir is named {name!r}; {suggest(str(name), plants)}")
        plants[name]["inflow"] = inflow[name]
