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
        return importlib.import_module(f"hydrothermal.solvers.methods.{self.module}")


METHODS = {
    "ipopt": Method("ipopt"),
    "newton": Method("newton"),
    "lambda-gamma": Method("lambda_gamma"),
    "analytic": Method("analytic.method"),
    "binary-search": Method("binary_search"),
    "ritz": Method("ritz.method"),
    "pso": Method("pso", stochastic=True),
    "ga": Method("ga", stochastic=True),
    "global": Method("global_search.method"),
}


def find(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"no method is named {name!r}; {suggest(str(name), ['auto', *METHODS])}")
    return METHODS[name]


def refusal(name: str, system: System) -> str | None:
    """Why the method cannot model the case, or None if it can."""
    reason = getattr(find(name).load(), "refusal", lambda system: None)(system)
    return reason and f"{name} {reason}"
