"""The table of a benchmark for a paper. It needs no LaTeX package."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

from hydrothermal.studies.benchmark import text

_COMMANDS = {"\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum", "|": "textbar"}
_COMMANDS |= {"<": "textless", ">": "textgreater"}
_ESCAPES = {ord(sign): f"\\{sign}" for sign in "&%$#_{}"} | dict.fromkeys([*range(32), 127], " ")
_ESCAPES |= {ord(sign): f"\\{name}{{}}" for sign, name in _COMMANDS.items()}
_ESCAPES |= {ord(sign): f"{{{sign}}}" for sign in "[*"}  # after \\ they would be read as its arguments


def table(rows: Sequence[Mapping[str, Any]], notes: Iterable[str]) -> str:
    header = text.scores([])[0]
    lines = [f"% {' '.join(note.split())}" for note in notes]
    lines += [f"\\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}", r"\hline", _line(header)]
    for case, group in groupby(rows, key=lambda row: row["case"]):
        case_rows = list(group)
        title = f"\\textbf{{{case.translate(_ESCAPES)}}} ({text.reference(case_rows[0])})"
        lines += [
            r"\hline",
            f"\\multicolumn{{{len(header)}}}{{l}}{{{title}}} \\\\",
            *map(_line, text.scores(case_rows)[1]),
        ]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cell.translate(_ESCAPES) or "--" for cell in cells) + r" \\"
