"""The binaries that choose a mode: of storage units, reversible pumps and the segments of tables.

The optimum with these binaries relaxed is often physically valid as it is, so they are rounded and not branched on.
"""

from dataclasses import replace

import numpy as np

from hydrothermal.data.pyomo_types import Model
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


def columns(model: Model, translation: Translation) -> Array:
    """Return the columns of the mode binaries that are not fixed."""
    program, found = translation.program, np.zeros(0, int)
    for name in _NAMES:
        if name in model.built_in and (variable := model.find_component(name)) is not None:
            found = np.r_[found, translation.columns_of(variable)]
    found = found[found >= 0]
    return found[program.integer[found] & (program.low[found] < program.high[found])]


def are_all(program: Program, binaries: Array) -> bool:
    """Return whether these binaries are the program's only free integer variables."""
    return int((program.integer & (program.low < program.high)).sum()) == len(binaries)


def by_ipopt(control: Control) -> diving.Solve:
    return lambda program: local_nlp.optimum(program, control)


def label(system: System) -> str:
    """Return the note that says what was fixed to compute the prices."""
    return commitment_structure.FIXED if system.commitment.units else FIXED


def priced(
    reader: SolutionReader, outcome: Outcome, program: Program, x: Array, integers: Array, solve: diving.Solve
) -> Outcome:
    """Add the prices at a point whose `integers` columns are integer. A commitment is always fixed for them."""
    fixed = np.intersect1d(integers, commitment_structure.columns(reader.system, reader.model, reader.translation))
    program = program.fixing(fixed, x[fixed])
    outcome = reader.priced(outcome, *diving.fix_determined_binaries(program, x, np.setdiff1d(integers, fixed), solve))
    note = "; ".join(filter(None, [label(reader.system), outcome.details.get("prices")]))
    return replace(outcome, details={**outcome.details, "prices": note})


def settled(program: Program, relaxed: Point, binaries: Array, control: Control) -> Point | None:
    """Dive from the relaxation's optimum to a local optimum with integer mode binaries. Return None on failure."""
    return diving.dive(program, relaxed, binaries, by_ipopt(control)) if len(binaries) else relaxed
