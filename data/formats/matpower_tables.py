"""Find the matrices of a MATPOWER case among the assignments of its file, and name what else is there."""

import math
import warnings
from dataclasses import dataclass

from hydrothermal.data.errors import CaseWarning, InputError, brief
from hydrothermal.data.formats import matlab, matlab_variables
from hydrothermal.data.formats.matlab_variables import Assignment

_HEADERS = {
    "baseMVA": "baseMVA",
    "bus": "bus_i type Pd Qd Gs",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status",
    "gencost": "model startup shutdown n",
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
    "dclinecost": "model startup shutdown n",
}
_COLUMNS = {name: header.split() for name, header in _HEADERS.items()}
"""Those that a row must have."""
_REQUIRED = ("baseMVA", "bus", "gen", "branch")
_LABELS = ("areas", "gentype", "genfuel", "name", "description", "f", "success", "et", "iterations")
_NOT_MODELLED = {
    **dict.fromkeys(["A", "l", "u"], "user constraints"),
    **dict.fromkeys(["N", "Cw", "H", "fparm"], "user costs"),
    **dict.fromkeys(["z0", "zl", "zu"], "user variables"),
    "reserves": "zonal reserves",
    "if": "interface limits",
    "softlims": "soft limits",
    "userfcn": "callbacks",
}


@dataclass(frozen=True)
class Entry:
    """A row of a matrix. `entry["Pd"]` is the number in that column."""

    table: str
    line: int
    values: list[float]

    def __getitem__(self, column: str) -> float:
        if math.isnan(value := self.values[_COLUMNS[self.table].index(column)]):
            raise matlab.refusal(self.line, f"{column} of {self.table} is NaN; give a number")
        return value

    @property
    def rest(self) -> list[float]:
        """The values after the required columns."""
        return self.values[len(_COLUMNS[self.table]) :]


class Tables:
    """A matrix that the file lacks has no rows."""

    def __init__(self, text: str) -> None:
        self._omissions: dict[str, list[int]] = {}
        outputs, assignments = matlab_variables.read(text)
        fields = self._by_position(outputs, assignments) if outputs[1:] else self._of_struct(outputs, assignments)
        if missing := [name for name in _REQUIRED if name not in fields]:
            raise InputError(f"is no MATPOWER case, as it sets no {', '.join(missing)}")
        self._entries = {name: _entries(name, fields[name]) for name in _COLUMNS if name in fields}
        defined = {one.name: one.line for one in assignments if one.whole}
        self.lines = {name: defined.get(field.name, field.line) for name, field in fields.items()}
        if [len(entry.values) for entry in self["baseMVA"]] != [1]:
            raise matlab.refusal(self.lines["baseMVA"], "baseMVA must be one number")
        is_wide = any(len(entry.values) >= 21 for entry in self["gen"][:1])
        self.version = fields["version"].text if "version" in fields else "2" if is_wide and not outputs[1:] else "1"
        if self.version not in ("1", "2"):
            raise matlab.refusal(self.lines["version"], f"versions 1 and 2 are read, not {brief(self.version)}")

    def __getitem__(self, name: str) -> list[Entry]:
        return self._entries.get(name, [])

    def omit(self, line: int, message: str) -> None:
        """Record something in the file that the case leaves out."""
        self._omissions.setdefault(message, []).append(line)

    def warn(self, source: str) -> None:
        """Warn once for each kind of omission."""
        for message, lines in self._omissions.items():
            more = f" and {len(lines) - 5} more" if lines[5:] else ""
            place = f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:5]))}{more}"
            warnings.warn(f"{source}, {place}: {message}", CaseWarning, stacklevel=2)

    def _by_position(self, outputs: list[str], assignments: list[Assignment]) -> dict[str, Assignment]:
        """Version 1 returns the matrices one by one."""
        names = dict(zip(outputs, [*_REQUIRED, *["areas"] * (len(outputs) > 5), "gencost"]))
        roots = ((one.name.partition(".")[0], one) for one in assignments)
        return {names[root]: _plain(one, root) for root, one in roots if names.get(root) in _COLUMNS}

    def _of_struct(self, outputs: list[str], assignments: list[Assignment]) -> dict[str, Assignment]:
        struct, fields = outputs[0] if outputs else "mpc", dict[str, Assignment]()
        for one in assignments:
            root, field, *_ = *one.name.split("."), ""
            if root != struct or field in _LABELS or field.endswith("_name"):
                continue
            if not field:
                if fields or one.text not in ("struct", "struct()", "[]"):
                    raise matlab.needs_running(one.line, f"this statement computes {struct}")
            elif field in (*_COLUMNS, "version"):
                fields[field] = _plain(one, f"{struct}.{field}")
            elif one.text not in ("[]", "{}"):
                what = _NOT_MODELLED.get(field)
                left_out = f"{what} are not modelled, and are left out" if what else f"{struct}.{field} is not read"
                self.omit(one.line, left_out)
        return fields


def _plain(assignment: Assignment, name: str) -> Assignment:
    if assignment.name != name or (name.endswith(".version") and not assignment.whole):
        raise matlab.needs_running(assignment.line, f"this statement changes {name}")
    return assignment


def _entries(name: str, assignment: Assignment) -> list[Entry]:
    rows, columns = assignment.rows(), _COLUMNS[name]
    if rows and (width := len(rows[0].values)) < len(columns):
        wrong = f"{assignment.name} has {width} columns, and lacks {', '.join(columns[width:])}"
        raise matlab.refusal(rows[0].line, wrong)
    return [Entry(name, *row) for row in rows]
