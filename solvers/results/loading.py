"""Open a saved result. Its schedule passes through the verifier again."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.errors import InputError, brief
from hydrothermal.data.formats.files import PathLike, read_document
from hydrothermal.data.formats.tables.workbooks import workbook_grids
from hydrothermal.data.schema.quantities import DECISIONS, SLOPES
from hydrothermal.data.schema.versions import LATEST
from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.violations import Violation
from hydrothermal.solvers.program.termination import Termination
from hydrothermal.solvers.results.outcome import Outcome
from hydrothermal.solvers.results.result import Result
from hydrothermal.solvers.results.saving import WHOLE_RESULT, flat, is_workbook


def load_result(source: PathLike | Mapping[str, Any]) -> Result:
    """Load a result from its `result.json`, the folder that holds it, its workbook, or `Result.to_dict()`.

    Objectives and violations are recomputed from the schedule. The bound and the prices are taken as saved.
    """
    place = ""
    if not isinstance(source, Mapping):
        path = Path(source, WHOLE_RESULT) if Path(source).is_dir() else Path(source)
        source, place = _from_workbook(path) if is_workbook(path) else read_document(path), str(path)
    if source.get("format", 1) not in range(1, LATEST + 1):
        raise InputError(f"has result format {brief(source['format'])}; this release reads 1 to {LATEST}", place)
    try:
        return _restore(source)
    except InputError as error:
        raise InputError(error.problems, place) from None
    except KeyError as error:
        raise InputError(f"is not a whole result: it lacks {error}; give the file that --out wrote", place) from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"is not a whole result ({error}); give the file that --out wrote", place) from None


def _from_workbook(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads("".join(row(0)[1:-1] for row in workbook_grids(path)[WHOLE_RESULT].rows)))
    except (KeyError, TypeError, json.JSONDecodeError):
        raise InputError(
            f"lacks the hidden sheet {WHOLE_RESULT!r}; give the file that --out wrote", str(path)
        ) from None


def _restore(document: Mapping[str, Any]) -> Result:
    system = System(Case(**document["case"]))

    def table(name: str, kinds: tuple[str, ...]) -> Array:
        given = flat(document.get(name) if kinds and not system.owners(kinds) else document[name])
        rows = [given[unit] for unit in system.owners(kinds)] if kinds else given
        return np.array(rows, dtype=float).reshape(system.shape(kinds))

    scheduled = document["power"] is not None
    outcome = Outcome(
        schedule=Schedule(**{one.name: table(one.name, one.decided) for one in DECISIONS}) if scheduled else None,
        stationary=document["status"] == "local",
        bound=document["bound"],
        infeasible=document["status"] == "infeasible",
        relaxations=[Violation(**violation) for violation in document["violations"]],
        slopes={
            one.name: table(one.name, one.owners)
            for one in SLOPES
            if one.applies(system.case) and document[one.name] is not None
        },
        cap_price=document.get("cap_price"),
        iterations=document["iterations"],
        history=[dict(row) for row in document["history"]],
        # The saved formats have no key for the termination. A resumed benchmark needs to know of a crash.
        termination=Termination.CRASHED if str(document["message"]).startswith(Termination.CRASHED.value) else None,
        message=document["message"],
        solver=document["solver"],
        details=document["details"],
        own_objective=document["objective"] if document["details"].get("own_objective") else None,
    )
    tolerances = document["tolerances"]
    result = Result(
        system, outcome, document["method"], document["seconds"], tolerances["gap"], tolerances["feasibility"]
    )
    result.nearest = document["nearest"] and _restore(document["nearest"])
    if not scheduled:
        result.max_violation = document["max_violation"]
        result.objective, result.objectives = document["objective"], document["objectives"]
    elif not result.feasible:
        result.message = "the saved schedule is not feasible for the saved case"
    return result
