"""The value of an arithmetic expression in MATLAB's syntax. The text is parsed here, and never executed."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydrothermal.data import limits
from hydrothermal.data.errors import brief

Values = NDArray[np.float64]
"""Always with two dimensions, as in MATLAB."""

_PIECE = re.compile(
    r"(\s*+)((?:\d++(?:\.(?![*/^])\d*+)?|\.\d++)(?:[eEdD][+-]?\d++)?|[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+|\.[*/^]|\S)",
    re.ASCII,
)
_CONSTANTS = {"pi": math.pi, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan}
_FUNCTIONS: dict[str, Any] = {name: getattr(np, name) for name in ("sqrt", "abs", "exp", "log", "sin", "cos", "tan")}
_FUNCTIONS |= {"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
_OPERATIONS: dict[str, Any] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


class NotArithmetic(Exception):
    """The text is beyond what is computed here. The message says which part."""


class Arithmetic:
    """Computes the expressions of one file, up to a limit on all the values that they produce."""

    def __init__(self, variable: Callable[[str], Values | None]) -> None:
        self._variable, self._produced = variable, 0
        self._pieces: list[tuple[str, str]] = []
        """What is left of the text, the next piece last, each with the white space before it."""
        self._ends: list[int] = []
        """What `end` stands for in each open subscript."""

    def value(self, text: str) -> Values:
        return self._parsed(text, self._sum)

    def assigned(self, matrix: Values, subscripts: str, value: Values) -> Values:
        """A copy of the matrix after `matrix(rows, columns) = value`."""
        rows, columns = self._parsed(subscripts, lambda: self._subscripts(matrix))
        shape = len(rows), len(columns)
        if 1 in shape and 1 in value.shape and value.size == math.prod(shape):
            value = value.reshape(shape)
        if value.size != 1 and value.shape != shape:
            raise NotArithmetic(f"{_size(value.shape)} values are assigned to {_size(shape)} places")
        self._count(matrix.size + math.prod(shape))
        changed = matrix.copy()
        changed[np.ix_(rows, columns)] = value
        return changed

    def _parsed(self, text: str, rule: Callable[[], Any]) -> Any:
        self._pieces, self._ends = _PIECE.findall(text.strip().replace("\n", ";"))[::-1], []
        try:
            with np.errstate(all="ignore", invalid="raise"):
                found = rule()
        except FloatingPointError:
            raise NotArithmetic("the result is not a real number") from None
        except RecursionError:
            raise NotArithmetic("the brackets are nested too deeply") from None
        if self._pieces:
            raise self._unexpected()
        return found

    def _count(self, size: int) -> None:
        self._produced += size
        if self._produced > limits.CELLS:
            raise NotArithmetic(f"the statements compute more than the limit of {limits.CELLS:,} values")

    def _next(self) -> str:
        return self._pieces[-1][1] if self._pieces else ""

    def _take(self, *wanted: str) -> str:
        """The next piece if it is one of these, and otherwise nothing."""
        return self._pieces.pop()[1] if self._next() in wanted else ""

    def _expect(self, wanted: str) -> None:
        if not self._take(wanted):
            raise self._unexpected()

    def _unexpected(self) -> NotArithmetic:
        return NotArithmetic(f"{brief(self._next())} is not understood here" if self._pieces else "it is incomplete")

    def _sum(self, *, listed: bool = False) -> Values:
        """Between square brackets, `a -b` is two elements, while `a - b` and `a-b` are one."""
        value = self._product()
        while self._next() in ("+", "-"):
            if listed and self._pieces[-1][0] and self._pieces[1:] and not self._pieces[-2][0]:
                break
            value = self._combined(value, self._take("+", "-"), self._product())
        return value

    def _product(self) -> Values:
        value = self._signed(self._power)
        while operator := self._take("*", "/", ".*", "./"):
            value = self._combined(value, operator, self._signed(self._power))
        return value

    def _signed(self, operand: Callable[[], Values]) -> Values:
        if not (sign := self._take("+", "-")):
            return operand()
        return self._combined(np.array([[float(f"{sign}1")]]), "*", self._signed(operand))

    def _power(self) -> Values:
        value = self._operand()
        while operator := self._take("^", ".^"):
            value = self._combined(value, operator, self._signed(self._operand))
        return value

    def _combined(self, left: Values, operator: str, right: Values) -> Values:
        by_element = {"*": 1 in (left.size, right.size), "/": right.size == 1, "^": left.size == right.size == 1}
        if not by_element.get(operator, True):
            raise NotArithmetic(f"{operator} is a matrix operation here, unlike .{operator}")
        if any(one != other and 1 not in (one, other) for one, other in zip(left.shape, right.shape)):
            raise NotArithmetic(f"the sizes {_size(left.shape)} and {_size(right.shape)} do not match")
        self._count(math.prod(map(max, left.shape, right.shape)))
        return _OPERATIONS[operator[-1]](left, right)

    def _operand(self) -> Values:
        if self._take("("):
            value = self._sum()
            self._expect(")")
            return value
        if self._take("["):
            return self._stacked()
        if re.match(r"\.?[0-9]", piece := self._next()):
            return np.array([[float(self._take(piece).lower().replace("d", "e"))]])
        if not re.match("[A-Za-z]", piece):
            raise self._unexpected()
        return self._named(self._take(piece))

    def _named(self, name: str) -> Values:
        if name == "end" and self._ends:
            return np.array([[float(self._ends[-1])]])
        if (value := self._variable(name)) is not None:
            if self._next() != "(":
                return value
            if self._pieces[-1][0]:  # between square brackets, this would be a further element
                raise self._unexpected()
            rows, columns = self._subscripts(value)
            self._count(len(rows) * len(columns))
            return value[np.ix_(rows, columns)]
        if name in _CONSTANTS:
            return np.array([[_CONSTANTS[name]]])
        if name in _FUNCTIONS and self._next() == "(":
            self._count((argument := self._operand()).size)
            return _FUNCTIONS[name](argument)
        raise NotArithmetic(f"{brief(name)} is neither a number set above nor an elementary function")

    def _stacked(self) -> Values:
        rows = []
        while not self._take("]"):
            if not self._take(";"):
                rows.append(self._side_by_side())
        if len({row.shape[1] for row in rows}) > 1:
            raise NotArithmetic("its rows have different lengths")
        return np.vstack(rows) if rows else np.zeros((0, 0))

    def _side_by_side(self) -> Values:
        parts = [self._range(listed=True)]
        while self._next() not in (";", "]"):
            if not self._take(",") and not (self._pieces and self._pieces[-1][0]):
                raise self._unexpected()
            parts.append(self._range(listed=True))
        if len({len(part) for part in parts}) > 1:
            raise NotArithmetic("columns of different lengths stand side by side")
        self._count(sum(part.size for part in parts))
        return np.hstack(parts)

    def _range(self, *, listed: bool = False) -> Values:
        first = self._sum(listed=listed)
        if not self._take(":"):
            return first
        last = self._sum(listed=listed)
        if not all(end.size == 1 and end.item().is_integer() for end in (first, last)):
            raise NotArithmetic("a range needs a whole number at each end")
        self._count(count := max(int(last.item()) - int(first.item()) + 1, 0))
        return first + np.arange(count)

    def _subscripts(self, matrix: Values) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The places that `(rows, columns)` names, counted from 0."""
        found = []
        for opener, kind, length in zip("(,", ("row", "column"), matrix.shape):
            self._expect(opener)
            self._ends.append(length)
            places = np.arange(1.0, length + 1) if self._take(":") else self._range().ravel(order="F")
            self._ends.pop()
            if self._next() not in (",", ")"):
                raise self._unexpected()
            if (wrong := places[(places != np.round(places)) | (places < 1) | (places > length)]).size:
                raise NotArithmetic(f"there is no {kind} {wrong[0]:g} among {length}")
            found.append(places.astype(np.intp) - 1)
        self._expect(")")
        return found[0], found[1]


def _size(shape: tuple[int, ...]) -> str:
    return " by ".join(map(str, shape))
