"""Run one paper, or all five."""

from typing import Any

from hydrothermal.data.errors import InputError, suggest
from hydrothermal.data.formats.reading import load, published
from hydrothermal.solvers.control import Control
from hydrothermal.studies.papers import bayon, dhillon, kavitha, sreenivasan, vasudevan

PAPERS = {"kavitha": kavitha, "vasudevan": vasudevan, "dhillon": dhillon, "sreenivasan": sreenivasan, "bayon": bayon}


def reproduce(paper: str | None, control: Control) -> list[dict[str, Any]]:
    """Return a report for each paper: its citation, the sources of its cases, and the findings."""
    if paper is not None and paper not in PAPERS:
        raise InputError(f"no paper is named {paper!r}; {suggest(str(paper), PAPERS)}")
    names, reports = list(PAPERS) if paper is None else [paper], []
    for index, name in enumerate(names):
        figures, module = published(name), PAPERS[name]
        rows = [finding.to_dict() for finding in module.findings(figures, control.as_part(name, index, len(names)))]
        sources = {case: load(case).source for case in module.CASES}
        reports.append(
            {"paper": name, "authors": figures["authors"], "title": figures["title"], "data": sources, "rows": rows}
        )
    return reports
