"""Save a case in any of its formats."""

from pathlib import Path
from typing import TYPE_CHECKING

import tomli_w

from hydrothermal.data.errors import InputError
from hydrothermal.data.files import PathLike, json_text, write_files
from hydrothermal.data.reading import CaseLike, load
from hydrothermal.data.tables import layout, sources, targets, writer

if TYPE_CHECKING:
    import pandas as pd


def save(case: CaseLike, target: PathLike) -> None:
    """Write a case, without loss, as .toml, .json, .xlsx or, for a path with no suffix, a folder of CSV files."""
    case, path = load(case), Path(target)
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix == ".json":
        write_files({path: json_text(case.to_dict())})
    elif suffix == ".toml":
        write_files({path: tomli_w.dumps(case.to_dict())})
    elif suffix == ".xlsx":
        write_files({path: targets.workbook_bytes(writer.tables(case))})
    elif suffix[1:].isalpha():
        raise InputError(
            f"cannot be written as {suffix}; use .toml, .json, .xlsx, or a folder name for CSV files", str(path)
        )
    else:
        # The byte-order mark makes spreadsheets read the files as UTF-8.
        texts = {path / f"{name}.csv": targets.csv_text(rows) for name, rows in writer.tables(case).items()}
        _refuse_leftovers(path, {file.name for file in texts})
        write_files({file: text if text.isascii() else "\ufeff" + text for file, text in texts.items()})


def _refuse_leftovers(folder: Path, written: set[str]) -> None:
    """A table of an earlier case would be read as part of this one. It is the user's, so it is not removed."""
    files = sorted(folder.iterdir()) if folder.is_dir() else []
    tables = [
        file.name for file in files if file.suffix.lower() in sources.CSV_SUFFIXES and layout.table_named(file.stem)
    ]
    if leftovers := [name for name in tables if name not in written]:
        raise InputError(
            f"holds {', '.join(leftovers)}, which this case lacks; remove them, or use another folder", str(folder)
        )


def to_tables(case: CaseLike) -> "dict[str, pd.DataFrame]":
    """The case as DataFrames by table name. `load` takes them back."""
    import pandas as pd

    return {name: pd.DataFrame(rows[1:], columns=rows[0]) for name, rows in writer.tables(load(case)).items()}
