"""The binaries of stores, reversible pumps and tables. Their relaxation is often physically valid as it is."""

from dataclasses import replace
from typing import Any

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.solvers.algorithms import diving, local_nlp
from hydrothermal.solvers.algorithms.commitment import commitment_structure
from hydrothermal.solvers.algorithms.solution.reader import SolutionReader
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import Point, Program
from hydrothermal.solvers.program.translation import Translation
from hydrothermal.solvers.results.outcome import Outcome

FIXED = "with the discrete choices fixed"
_NAMES = ("charging", "pumping", "able_to_produce", "cost_table.past", "power_table.past")


def columns(model: Any, translation: Translation) -> Array:
    """Those that are not fixed."""
    program, found = translation.program, np.zeros(0, int)
    for name in _NAMES:
        if name in model.built_in and (variable := model.find_component(name)) is not None:
            found = np.r_[found, translation.columns_of(variable)]
    found = found[found >= 0]
    return found[program.integer[found] & (program.low[found] < program.high[found])]


def are_all(program: Program, switches: Array) -> bool:
    """Whether the program has no other integer variable to choose."""
    return int((program.integer & (program.low < program.high)).sum()) == len(switches)


def by_ipopt(control: Control) -> diving.Solve:
    return lambda program: local_nlp.optimum(program, control)


def label(system: System) -> str:
    return commitment_structure.FIXED if system.commitment.units else FIXED


def priced(
    reader: SolutionReader, outcome: Outcome, program: Program, x: Array, held: Array, solve: diving.Solve
) -> Outcome:
    """With the slopes at a point whose `held` columns are whole. A commitment is always fixed."""
    fixed = np.intersect1d(held, commitment_structure.columns(reader.system, reader.model, reader.translation))
    program = program.fixing(fixed, x[fixed])
    outcome = reader.priced(outcome, *diving.held_where_needed(program, x, np.setdiff1d(held, fixed), solve))
    words = "; ".join(filter(None, [label(reader.system), outcome.details.get("prices")]))
    return replace(outcome, details={**outcome.details, "prices": words})


def settled(program: Program, relaxed: Point, switches: Array, control: Control) -> Point | None:
    """A local optimum with whole switches, from that of the relaxation."""
    return diving.dive(program, relaxed, switches, by_ipopt(control)) if len(switches) else relaxed
