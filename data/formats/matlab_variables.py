"""The values that the statements of a MATLAB data file give to its variables.

Only matrices and arithmetic on them are understood. A variable that is set in any other way has no value, which is an
error only where the case needs it. A statement that might change any variable is refused.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydrothermal.data.errors import InputError, brief
from hydrothermal.data.formats import matpower_columns
from hydrothermal.data.formats.matlab import Token, needs_running, refusal, sides, statements, written
from hydrothermal.data.formats.matlab_arithmetic import Arithmetic, NotArithmetic, Values

_NUMBER = re.compile(r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:[eEdD][+-]?\d++)?|[Ii]nf|NaN|nan)", re.ASCII)
_TARGET = re.compile(r"([A-Za-z]\w*+(?:\.\w++)*+)\s*+([-+*/^.({].*)?", re.DOTALL)
_COLUMN_NAMES = re.compile(r"\[([\w\s,~]*+)\]\s*=\s*(idx_\w++)(?:\s*\(\s*\))?")
_CONTROL = re.compile(r"(?:if|else|elseif|for|parfor|while|do|switch|try|unwind_protect|function)\b")


class Row(NamedTuple):
    line: int
    values: list[float]


class _Matrix(NamedTuple):
    values: Values
    lines: list[int]
    """Where each row was written."""


@dataclass(frozen=True)
class Assignment:
    line: int
    name: str
    """With its fields, as in `mpc.bus`."""
    whole: bool
    """False for a change to some elements, as in `mpc.bus(:, 3) = 0`."""
    tokens: list[Token]
    result: _Matrix | InputError
    """The whole variable after this statement, or why that is not known."""

    @property
    def text(self) -> str:
        """The value as written, without spaces between its pieces, and without its quotes."""
        return "".join(token.text.strip() for token in self.tokens).strip("'\"")

    def rows(self) -> list[Row]:
        """The variable after this statement. A single number is one row."""
        if isinstance(self.result, InputError):
            raise self.result
        return list(map(Row, self.result.lines, self.result.values.tolist()))


def read(text: str) -> tuple[list[str], list[Assignment]]:
    """Return the output names of the file's first function (none for a script), and its assignments in order."""
    outputs, found, variables = list[str](), list[Assignment](), _Variables()
    for number, tokens in enumerate(_reached(statements(text), variables)):
        line, (left, value) = tokens[0].line, sides(tokens)
        if re.match(r"function\b", left):
            if number:
                break
            outputs = re.findall(r"\w+", left)[1:] if value else []
        elif left == "return":
            break
        elif value and not _CONTROL.match(left) and (target := _TARGET.fullmatch(left)):
            result = variables.assign(line, target[1], target[2], value)
            found.append(Assignment(line, target[1], not target[2], value, result))
        elif naming := _COLUMN_NAMES.fullmatch(written(tokens)):
            variables.name_columns(line, re.findall(r"\w+|~", naming[1]), naming[2])
        elif written(tokens) == "define_constants":
            for function, names in matpower_columns.RETURNED.items():
                variables.name_columns(line, list(names), function)
        elif written(tokens) not in ("end", "endfunction"):
            raise _may_change(tokens)
    return outputs, found


def _may_change(tokens: list[Token]) -> InputError:
    return needs_running(tokens[0].line, f"{brief(written(tokens))} may change the data")


def _reached(every: Iterator[list[Token]], variables: "_Variables") -> Iterator[list[Token]]:
    """Yield the statements that run. An `if` on a known number runs only the branch that is taken."""
    opened: list[tuple[int, bool]] = []
    for tokens in every:
        if not opened and not re.match(r"if\b", tokens[0].text):
            yield tokens
            continue
        text, skipping = written(tokens), bool(opened) and not opened[-1][1]
        if text in ("end", "endif"):
            opened.pop()
        elif text == "else":
            opened[-1] = opened[-1][0], skipping
        elif re.match(r"if\b", text) and not skipping:
            if (taken := variables.holds(text[2:])) is None:
                raise _may_change(tokens)
            opened.append((tokens[0].line, taken))
        elif _CONTROL.match(text) or re.search(r"\bend(if)?$", text):
            raise _may_change(tokens)
        elif not skipping:
            yield tokens
    if opened:
        raise refusal(opened[0][0], "this if never ends; the file may have been cut short")


class _Variables:
    def __init__(self) -> None:
        self._by_root: dict[str, dict[str, _Matrix | InputError]] = {}
        """`mpc.bus` stands under `mpc`."""
        self._arithmetic = Arithmetic(self._values)

    def assign(self, line: int, name: str, subscripts: str | None, value: list[Token]) -> _Matrix | InputError:
        result: _Matrix | InputError
        try:
            result = self._changed(name, subscripts, value) if subscripts else self._matrix(line, name, value)
        except NotArithmetic as reason:
            result = needs_running(line, f"{name} cannot be computed, as {reason}")
        except InputError as error:
            result = error
        self._set(name, result)
        if not subscripts and len(value) < 4 and written(value) in ("idx_dcline", "idx_dcline()"):
            for field, number in matpower_columns.DC_LINE.items():
                self._set(f"{name}.{field}", _Matrix(np.array([[float(number)]]), [line]))
        return result

    def name_columns(self, line: int, names: list[str], function: str) -> None:
        """As in MATLAB, a name gets its number by its place in the list."""
        numbers = list(matpower_columns.RETURNED.get(function, {}).values())
        for name, number in zip(names, numbers):
            self._set(name, _Matrix(np.array([[float(number)]]), [line]))
        for name in names[len(numbers) :]:
            self._set(name, needs_running(line, f"the value that {function} gives to {name} is not known"))

    def holds(self, condition: str) -> bool | None:
        """Evaluate a condition, or return None if it is not a single known number."""
        try:
            value = self._arithmetic.value(condition)
        except NotArithmetic:
            return None
        return bool(value.item()) if value.size == 1 and not np.isnan(value.item()) else None

    def _set(self, name: str, result: _Matrix | InputError) -> None:
        """A new value for a struct replaces its fields."""
        family = self._by_root.setdefault(name.partition(".")[0], {})
        if isinstance(result, InputError) or name in family:
            for field in [field for field in family if field.startswith(f"{name}.")]:
                del family[field]
        family[name] = result

    def _known(self, name: str) -> _Matrix | None:
        if isinstance(found := self._by_root.get(name.partition(".")[0], {}).get(name), InputError):
            raise found.with_traceback(None)
        return found

    def _values(self, name: str) -> Values | None:
        if (matrix := self._known(name)) is not None:
            return matrix.values
        return np.array([[float(number)]]) if (number := matpower_columns.CONSTANTS.get(name)) else None

    def _changed(self, name: str, subscripts: str, value: list[Token]) -> _Matrix:
        if (matrix := self._known(name)) is None:
            raise NotArithmetic("a part of it is changed before it is set")
        new = self._matrix(value[0].line, name, value).values
        return matrix._replace(values=self._arithmetic.assigned(matrix.values, subscripts, new))

    def _matrix(self, line: int, name: str, value: list[Token]) -> _Matrix:
        if value[0].text == "{":
            raise NotArithmetic("it is a cell array")
        marks = [token.text for token in value if token.text in ("[", "]", ";", "\n")]
        is_bracketed = (value[0].text, value[-1].text) == ("[", "]") and marks.count("[") == 1
        if is_bracketed and (len(marks) > 2 or len(value) == 2):
            return self._rows(name, value[1:-1])
        if (same := self._known(text := written(value))) is not None:
            return same
        values = self._arithmetic.value(text)
        return _Matrix(values, [line] * len(values))

    def _rows(self, name: str, tokens: list[Token]) -> _Matrix:
        """A matrix that is written out row by row."""
        rows, row = list[Row](), list[Token]()
        for token in (*tokens, Token(0, ";", False)):
            if token.text not in (";", "\n"):
                row.append(token)
                continue
            if row and (numbers := self._numbers(name, row)):
                rows.append(Row(row[0].line, numbers))
            row = []
        for line, values in rows:
            if len(values) != (width := len(rows[0].values)):
                wrong = f"has {len(values)} values, but the one in line {rows[0].line} has {width}"
                raise refusal(line, f"this row of {name} {wrong}; give each row the same columns")
        matrix = np.array([row.values for row in rows]) if rows else np.zeros((0, 0))
        return _Matrix(matrix, [row.line for row in rows])

    def _numbers(self, name: str, row: list[Token]) -> list[float]:
        words = (text := written(row)).replace(",", " ").split()
        if all(map(_NUMBER.fullmatch, words)):
            return [float(word.lower().replace("d", "e")) for word in words]
        try:
            if len(values := self._arithmetic.value(f"[{text.rstrip(',')}]")) != 1:
                raise NotArithmetic("it holds several rows")
        except NotArithmetic as reason:
            raise refusal(
                row[0].line, f"this row of {name} cannot be computed, as {reason}; write its values"
            ) from None
        return list(values[0].tolist())
