"""Refuse, before any work is done, an output that cannot be written or that would replace what the command reads."""

import os
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from hydrothermal.data.errors import InputError
from hydrothermal.data.formats.files import read_document
from hydrothermal.data.formats.storing import require_folder_name, require_page_name, require_writable
from hydrothermal.data.formats.tables.sources import WORKBOOK_SUFFIXES


def require_free(
    case: str,
    encoding: str | None,
    *,
    schedule: Path | None = None,
    results: Path | None = None,
    report: Path | None = None,
    files: Collection[Path] = (),
) -> None:
    """Refuse `results`, `report` or `files` if one cannot be written, or would replace `case` or `schedule`."""
    if not (results or report or files):
        return
    from hydrothermal.solvers.results import saving

    if results and not saving.is_workbook(results):
        require_folder_name(results, f"an .xlsx file; the folder receives {saving.WHOLE_RESULT} and {saving.SCHEDULE}")
    written = [*files, *(saving.paths(results) if results else ())]
    if report:
        if any(_same(report, place) for file in written for place in (file, *file.absolute().parents)):
            raise InputError("is where --out writes too; give --report another name", str(report))
        written.append(report)
    read = list(_case_files(case, encoding))
    if schedule:
        read.append(schedule / saving.SCHEDULE if os.path.isdir(schedule) else schedule)
    for file in written:
        if source := next((source for source in read if os.path.exists(source) and _same(source, file)), None):
            raise InputError(f"would replace {source}, which this command reads; choose another place", str(file))
        require_writable(file)
    if report:
        require_page_name(report)


def _same(one: Path, other: Path) -> bool:
    """Whether two paths name one file. `new/../x` equals `x`, because writing would create the folder `new`."""
    first, second = os.path.realpath(one), os.path.realpath(other)
    with suppress(OSError):
        return os.path.samefile(first, second)
    return first == second


def _case_files(case: str, encoding: str | None) -> Iterator[Path]:
    from hydrothermal.data.formats import reading, writing

    if case in reading.cases():
        return
    yield (path := Path(case))
    if os.path.isdir(path):
        yield from writing.tables_in(path)
    elif os.path.isfile(path) and path.suffix.lower() not in WORKBOOK_SUFFIXES:
        with suppress(InputError, RecursionError):  # loading the case says what is wrong with it
            yield from (path.parent / name for name in _linked(read_document(path, encoding)))


def _linked(value: Any) -> Iterator[str]:
    """Yield the files from which a TOML or JSON case takes series."""
    if isinstance(value, dict):
        if isinstance(value.get("file"), str):
            yield value["file"]
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        if isinstance(item, dict | list):
            yield from _linked(item)
