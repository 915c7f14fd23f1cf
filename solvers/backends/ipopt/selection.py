"""The IPOPT that the user chose, with the fallback from a broken executable to the bundled one."""

import threading
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakSet

from hydrothermal.solvers.backends.interface import Backend, SolverResult
from hydrothermal.solvers.backends.ipopt.bundled import BundledIpopt
from hydrothermal.solvers.backends.ipopt.executable import ExecutableError, ExecutableIpopt, NoAnswer, find
from hydrothermal.solvers.backends.ipopt.options import OPTIONS
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import (
    Point,
    Program,
)

_FALLEN_BACK: WeakSet[threading.Event] = WeakSet()
"""The calls in which `auto` has fallen back. A call is identified by the interrupt event that its controls share."""


@dataclass(frozen=True)
class SelectedIpopt(Backend):
    """Runs the IPOPT that `Control.ipopt` selects."""

    options: Mapping[str, Any] = field(default_factory=OPTIONS.copy)
    name = "IPOPT"
    capabilities = BundledIpopt.capabilities

    def _solve(self, program: Program, control: Control, warm_start: Point | None) -> SolverResult:
        begun = control.elapsed
        if control.interrupt not in _FALLEN_BACK and (path := find(control.ipopt)):
            try:
                return ExecutableIpopt(path, self.options).solve(program, control, warm_start)
            except NoAnswer as failure:
                reason, log = failure.reason, failure.log
            if control.ipopt != "auto":
                raise ExecutableError(
                    f"ipopt: {path} did not run as an IPOPT ({reason}); name another, or use 'bundled'{log}"
                )
            _FALLEN_BACK.add(control.interrupt)
            warnings.warn(f"{path} did not run ({reason}); the bundled IPOPT is used{log}", stacklevel=2)
        if control.time_limit is not None:  # an executable that hung has used up the time
            control = replace(control, time_limit=control.time_limit + control.elapsed - begun)
        return BundledIpopt(self.options).solve(program, control, warm_start)
