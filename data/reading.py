"""Load a case from whatever the user has."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hydrothermal.data.case import Case
from hydrothermal.data.doubts import doubts
from hydrothermal.data.errors import CaseWarning, InputError, brief, suggest
from hydrothermal.data.files import PathLike, read_document

CaseLike = Case | PathLike | Mapping[str, Any]

_BUNDLED = Path(__file__).parent / "cases"


def cases() -> list[str]:
    """The names of the bundled cases."""
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


def load(source: CaseLike) -> Case:
    """A validated case from a bundled name, the path of a TOML or JSON file, or a dict."""
    if isinstance(source, Case):
        return source
    if isinstance(source, Mapping):
        case = Case(**{str(key): value for key, value in source.items()})
    elif isinstance(source, str | os.PathLike):
        case = _from_file(_find(source))
    else:
        raise InputError(f"a case is a bundled name, a path or a dict, not {brief(source)}")
    for doubt in doubts(case):
        warnings.warn(doubt, CaseWarning, stacklevel=2)
    return case


def _find(source: PathLike) -> Path:
    """A bundled name wins over a file or folder of that name, which `./name` reaches."""
    if source in cases():
        return _BUNDLED / f"{source}.toml"
    if not os.path.exists(source):
        hint = "check the path" if Path(source).suffix else suggest(str(source), cases())
        raise InputError(f"{os.fspath(source)!r} is neither a file nor a bundled case; {hint}")
    return Path(source)


def _from_file(path: Path) -> Case:
    document = read_document(path)
    try:
        return Case(**{"name": path.stem, **document})
    except InputError as error:
        raise InputError(error.problems, str(path)) from None


def published(paper: str) -> dict[str, Any]:
    """The figures that one of the five papers prints."""
    return read_document(_BUNDLED.parent / "published" / f"{paper}.toml")
