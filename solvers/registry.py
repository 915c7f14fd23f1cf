"""The methods by name. A module is imported only when its method runs.

A method's module has `refusal(system)`, which says why it cannot model a case or returns None, and
`solve(system, control, *, its own options)`, which returns an `Outcome`. With `solve_model(system, model, control)` it
also takes a Pyomo model that the user has extended.
"""

import importlib
from dataclasses import dataclass
from types import ModuleType

from hydrothermal.data.errors import InputError, suggest
from hydrothermal.models.system import System


@dataclass(frozen=True)
class Method:
    module: str
    stochastic: bool = False

    def load(self) -> ModuleType:
        return importlib.import_module(f"hydrothermal.solvers.{self.module}")


METHODS = {
    "ipopt": Method("ipopt"),
    "newton": Method("fixed_head.newton"),
    "lambda-gamma": Method("fixed_head.lambda_gamma"),
    "analytic": Method("fixed_head.analytic"),
    "binary-search": Method("fixed_head.binary_search"),
    "ritz": Method("ritz.method"),
    "pso": Method("heuristics.pso", stochastic=True),
    "ga": Method("heuristics.ga", stochastic=True),
    "global": Method("nonconvex.method"),
}


def find(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"no method is named {name!r}; {suggest(str(name), ['auto', *METHODS])}")
    return METHODS[name]


def refusal(name: str, system: System) -> str | None:
    """Why the method cannot model the case, or None if it can."""
    reason = find(name).load().refusal(system)
    return reason and f"{name} {reason}"
