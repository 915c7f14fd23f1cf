"""A first schedule where the discrete choices are too tight for a dive: HiGHS makes them on the rows' tangents."""

from dataclasses import replace

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.solvers.algorithms.commitment import commitment_structure
from hydrothermal.solvers.algorithms.milp import LinearSolver
from hydrothermal.solvers.algorithms.minlp import local_search
from hydrothermal.solvers.algorithms.minlp.fixed_choices import FixedChoiceNLP, Found
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import Linear, Program, Rows

_ROUNDS = 8


def _missing_least(nlp: FixedChoiceNLP, x: Array, costed: bool) -> Program:
    """The curved rows become tangents that may be missed, at a price. If `costed`, the objective counts too."""
    exact, curved = nlp.exact, np.tile(np.flatnonzero(~nlp.exact.rows.is_linear), 2)
    slacks, none = len(x) + np.arange(len(curved)), np.zeros(len(curved))
    integer = exact.integer.copy()
    integer[nlp.valve] = False
    return replace(
        exact,
        objective=exact.objective.tangent(x)
        .times(np.array([1e-3 * costed]))
        .plus(Rows.single(slacks, none + 1).linear),
        rows=exact.rows.tangent(x).plus(Linear(curved, slacks, np.repeat([1.0, -1.0], len(curved) // 2))),
        low=np.r_[exact.low, none],
        high=np.r_[exact.high, none + np.inf],
        start=np.r_[x, none],
        integer=np.r_[integer, none > 0],
    )


def first_schedule(nlp: FixedChoiceNLP, x: Array, control: Control) -> Found | None:
    """A commitment decides most of the cost, so there the objective is kept."""
    structure = commitment_structure.structure(nlp.system, nlp.model, nlp.translation, nlp.reader.user_changes.balances)
    costed = structure is not None
    for _ in range(_ROUNDS):
        solver = LinearSolver(_missing_least(nlp, x, costed), control.within(control.remaining / (1 + costed)))
        chosen = solver.optimum(lambda value: (1e-3 if costed else 0.5) * abs(value) + 1e-7, structure=structure).point
        if chosen is None:
            return None
        x = chosen.x[: len(x)]
        if (found := local_search.polish(nlp, x, control.closing())) or control.stopped():
            return found
    return None
