"""The public functions that verify other people's results."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from hydrothermal._interface import system_of
from hydrothermal._progress import ProgressChoice, listening
from hydrothermal.data.formats.files import PathLike
from hydrothermal.data.formats.reading import CaseLike
from hydrothermal.data.formats.tables.grid import Options
from hydrothermal.models.features import has_discrete_choices
from hydrothermal.models.verifier.residual import TOLERANCE
from hydrothermal.solvers.control import Control, require_number
from hydrothermal.solvers.custom import columns_of
from hydrothermal.solvers.results.result import Result
from hydrothermal.studies import audit
from hydrothermal.studies.papers import reproduction

_BOUND_SECONDS = 10.0


def check(
    case: CaseLike,
    schedule: Any,
    *,
    tolerance: float | str = TOLERANCE,
    claimed_cost: float | None = None,
    weights: Mapping[str, float] | None = None,
    time_limit: float | None = None,
    ipopt: PathLike = "auto",
    decimal: str | None = None,
    encoding: str | None = None,
    progress: ProgressChoice = None,
) -> Result:
    """Audit a schedule: a file, a DataFrame, a dict or a result. What it leaves out is derived where it is determined.

    A schedule that misses a constraint by more than `tolerance` is `infeasible`, keeps its `objectives`, and has the
    `nearest` feasible one. `details` has the `excess` over the optimum or bound, and the verdict on a `claimed_cost`.
    `tolerance="rounding"` forgives what the rounding of the given figures explains, and nothing else.
    `time_limit` is for that bound, and is 10 s by default with valve points, zones or clipping. An unchanged bundled
    case has its recorded bound, whatever the limit.
    """
    if tolerance != "rounding":
        require_number("tolerance, unless it is 'rounding',", tolerance, least=0)
    allowed = None if tolerance == "rounding" else float(tolerance)
    if claimed_cost is not None:
        require_number("claimed_cost", claimed_cost)
    system = system_of(case, weights)
    given = columns_of(system.case, schedule, Options(decimal=decimal, encoding=encoding))
    seconds = _BOUND_SECONDS if time_limit is None and has_discrete_choices(system) else time_limit
    with listening(progress) as listener:
        control = Control(time_limit=seconds, ipopt=os.fspath(ipopt), listener=listener)
        return audit.check(system, given, allowed, None if claimed_cost is None else float(claimed_cost), control)


def reproduce(
    paper: str | None = None,
    *,
    time_limit: float | None = None,
    ipopt: PathLike = "auto",
    progress: ProgressChoice = None,
) -> pd.DataFrame:
    """A paper's `printed` figures beside those `recomputed` by its own algorithm and our `reference`, with verdicts.

    `standing` says how far the schedule behind a reference is proven. The column `optimal` repeats `reference`.
    `paper` is kavitha, vasudevan, dhillon, sreenivasan or bayon; by default all. `attrs["papers"]` has the citations
    and says which data are reconstructed or assumed. `time_limit` is for each proof of a bound, 10 s by default.
    """
    with listening(progress) as listener:
        reports = reproduction.reproduce(
            paper, Control(time_limit=time_limit, ipopt=os.fspath(ipopt), listener=listener)
        )
    table = pd.DataFrame([{"paper": report["paper"], **row} for report in reports for row in report["rows"]])
    table.attrs["papers"] = reports
    return table
