"""The public functions that build and solve one case."""

import os
from collections.abc import Mapping
from typing import Any

from hydrothermal._progress import ProgressChoice, listening
from hydrothermal.data.errors import InputError
from hydrothermal.data.files import PathLike
from hydrothermal.data.reading import CaseLike, load
from hydrothermal.models.system import System
from hydrothermal.solvers.control import DEFAULT_GAP, Control
from hydrothermal.solvers.heuristics.black_box import BlackBox
from hydrothermal.solvers.result import Result
from hydrothermal.solvers.run import MethodLike, run

Model = Any
"""A Pyomo ConcreteModel made by `build`. Pyomo is imported only when one is needed."""


def system_of(case: CaseLike, weights: Mapping[str, float] | None) -> System:
    loaded = load(case)
    return System(loaded if weights is None else loaded.replace(weights=weights))


def register_ipopt() -> str:
    """Make the bundled IPOPT known to Pyomo's `SolverFactory`, and return its name there, `ipopt_bundled`."""
    from hydrothermal.solvers.nlp.plugin import BundledIpopt

    return BundledIpopt.name


def build(case: CaseLike, *, weights: Mapping[str, float] | None = None) -> Model:
    """The case as a plain Pyomo ConcreteModel. Add to it, then pass it to `solve`."""
    from hydrothermal.models import builder

    register_ipopt()
    return builder.build(system_of(case, weights))


def black_box(case: CaseLike, *, weights: Mapping[str, float] | None = None) -> BlackBox:
    """The case as bounds and a batched objective, for SciPy, pymoo, mealpy or an optimiser of your own."""
    return BlackBox(system_of(case, weights))


def update(
    model: Model,
    *,
    demand: Any = None,
    inflow: Mapping[str, Any] | None = None,
    weights: Mapping[str, float] | None = None,
) -> None:
    """Change a model's demand, inflows (by reservoir) or weights in place. The next `solve` rebuilds nothing."""
    from hydrothermal.models import builder

    before = case = builder.current_case(model)
    changes: dict[str, Any] = {key: new for key, new in (("demand", demand), ("weights", weights)) if new is not None}
    if inflow is not None:
        changed = {case.unit(name).name: inflow[name] for name in inflow}
        for name in changed.keys() - {plant.name for plant in case.reservoir}:
            raise InputError(f"inflow: {name!r} is not a reservoir")
        changes["reservoir"] = [{**dict(p), "inflow": changed.get(p.name, p.inflow)} for p in case.reservoir]
    case = case.replace(**changes)
    if case.periods != before.periods:
        raise InputError(f"demand has {case.periods} values but the model has {before.periods} periods; build anew")
    builder.set_parameters(model, case)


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
