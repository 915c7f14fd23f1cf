"""IPOPT's options for a scaled program."""

from collections.abc import Mapping
from typing import Any

# The program is already scaled. IPOPT would by default relax every bound by 1e-8, and end outside it.
ACCURATE: dict[str, Any] = {
    "tol": 1e-10,
    "acceptable_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-8,
    "acceptable_iter": 5,
    "bound_relax_factor": 0.0,
    "nlp_scaling_method": "none",
    "max_iter": 1000,
}
# On a scaled program MUMPS needs no scaling of its own, no refinement and little spare memory. That halves its time.
_LINEAR_ALGEBRA = {
    "mumps_pivot_order": 0,
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
}
# Where an optimum is flat, pivots shrink with the barrier. At MUMPS's usual threshold it delays them until the
# factors are dense, and one iteration of a large case takes minutes.
SMALL_PIVOTS = {"mumps_pivtol": 1e-10}
OPTIONS = {**ACCURATE, **_LINEAR_ALGEBRA, **SMALL_PIVOTS}


def portable(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options without those tuned for the bundled MUMPS. An executable may use another linear solver."""
    return {key: value for key, value in options.items() if key not in _LINEAR_ALGEBRA | SMALL_PIVOTS}
