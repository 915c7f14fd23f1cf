"""SCIP, for the global optimum of a nonconvex or mixed-integer nonlinear program."""

from hydrothermal.solvers.backends.scip.backend import Scip
from hydrothermal.solvers.backends.scip.callbacks import Cut
from hydrothermal.solvers.backends.scip.conditioning import STRETCH, without_far_bounds
from hydrothermal.solvers.backends.scip.search import Search

__all__ = ["STRETCH", "Cut", "Scip", "Search", "without_far_bounds"]
