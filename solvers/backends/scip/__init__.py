"""SCIP, for the global optimum of a nonconvex or mixed-integer nonlinear program."""

from hydrothermal.solvers.backends.scip.backend import Scip
from hydrothermal.solvers.backends.scip.callbacks import Cut
from hydrothermal.solvers.backends.scip.conditioning import SCIP_SCALE, without_far_bounds
from hydrothermal.solvers.backends.scip.search import Search

__all__ = ["SCIP_SCALE", "Cut", "Scip", "Search", "without_far_bounds"]
