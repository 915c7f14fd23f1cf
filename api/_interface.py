"""The public functions that build and solve one case."""

import os
from collections.abc import Mapping
from typing import Any

from hydrothermal.data.errors import InputError
from hydrothermal.data.files import PathLike
from hydrothermal.data.reading import CaseLike, load
from hydrothermal.models.system import System
from hydrothermal.solvers.control import DEFAULT_GAP, Control, Listener
from hydrothermal.solvers.result import Result
from hydrothermal.solvers.run import run

Model = Any
"""A Pyomo ConcreteModel made by `build`. Pyomo is imported only when one is needed."""


def register_ipopt() -> str:
    """Make the bundled IPOPT known to Pyomo's `SolverFactory`, and return its name there, `ipopt_bundled`."""
    from hydrothermal.solvers.nlp.plugin import BundledIpopt

    return BundledIpopt.name


def build(case: CaseLike, *, weights: Mapping[str, float] | None = None) -> Model:
    """The case as a plain Pyomo ConcreteModel. Add to it, then pass it to `solve`."""
    from hydrothermal.models import builder

    register_ipopt()
    case = load(case)
    return builder.build(System(case if weights is None else case.replace(weights=weights)))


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
    method: str = "auto",
    *,
    weights: Mapping[str, float] | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    ipopt: PathLike = "auto",
    progress: Listener | None = None,
    **options: Any,
) -> Result:
    """Solve a case, or a model from `build`, and return the verified result.

    `weights` replace the case's. `time_limit` is in seconds. `gap` is the relative gap at which a schedule counts as
    optimal. `ipopt` is "auto", "bundled" or the path of an executable. `progress` is called with a `Progress` as the
    run advances. Further keywords are the method's own options. A model receives the solution's values.
    """
    control = Control(seed, time_limit, gap, os.fspath(ipopt), progress)
    if not hasattr(case, "component_data_objects"):
        loaded = load(case)
        return run(System(loaded if weights is None else loaded.replace(weights=weights)), method, control, options)
    from hydrothermal.models import builder

    if weights is not None:
        update(case, weights=weights)
    return run(System(builder.current_case(case)), method, control, options, model=case)
