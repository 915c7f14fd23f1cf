"""The methods by name. A module is imported only when its method runs.

A method's module has `refusal(system)`, which says why it cannot model a case or returns None, and
`solve(system, control, *, its own options)`, which returns an `Outcome`. With `solve_model(system, model, control)` it
also takes a Pyomo model that the user has extended.
"""

import importlib
from dataclasses import dataclass
from types import ModuleType

from hydrothermal.data.errors import InputError, suggest


@dataclass(frozen=True)
class Method:
    module: str
    stochastic: bool = False

    def load(self) -> ModuleType:
        return importlib.import_module(f"hydrothermal.solvers.{self.module}")


METHODS = {
    "ipopt": Method("ipopt"),
}


def find(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"no method is named {name!r}; {suggest(str(name), ['auto', *METHODS])}")
    return METHODS[name]
