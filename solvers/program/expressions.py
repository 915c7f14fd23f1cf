"""Walk Pyomo expressions and collect their constant, linear, quadratic and general terms.

Pyomo's own `QuadraticRepnVisitor` does the same through a dict per node. Appending to flat lists is several times
faster on dense loss formulas, where the walk would otherwise take longer than the solve.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from pyomo.core import expr as nodes
from pyomo.core import value

from hydrothermal.data.errors import MethodRefused
from hydrothermal.data.pyomo_types import Expression, Variable
from hydrothermal.solvers.program.matrix_form import General, Linear, Quadratic, Rows, Tree

_NUMBERS = nodes.numvalue.native_numeric_types
_FUNCTIONS = {"exp", "log", "log10", "sqrt", "abs", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan"}
_SUMS = (nodes.SumExpression, nodes.LinearExpression)
_MAX_CACHED_TERMS = 32
"""An objective with at most this many terms is cached term by term. A longer sum is faster to walk as a whole."""
_MAX_TREE_DEPTH = 90
"""General terms are processed recursively later, at several frames per level, within Python's usual limit of 1,000."""
_FLATTEN_DEPTH = 30
"""Sums nested deeper than this are flattened, so that a running total does not reach `_MAX_TREE_DEPTH`."""
_RECURSION_LIMIT = 100_000
"""Python's recursion limit during a walk. It must allow several frames for each period of a long horizon."""
_OPERATIONS = (
    (nodes.SumExpression, "+"),
    (nodes.ProductExpression, "*"),
    (nodes.DivisionExpression, "/"),
    (nodes.PowExpression, "^"),
)


@contextmanager
def deep_expressions() -> Iterator[None]:
    """Raise the recursion limit, since a running total nests once per period. Pure Python calls use no C stack."""
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, _RECURSION_LIMIT))
    try:
        yield
    except RecursionError:
        raise _too_deep() from None
    finally:
        sys.setrecursionlimit(usual)


def _too_deep() -> MethodRefused:
    return MethodRefused("an expression is nested too deeply; give its steps variables, and tie them by constraints")


class Columns:
    """The variables found so far, in the order of their columns."""

    def __init__(self) -> None:
        self.variables: list[Variable] = []
        self.index: dict[int, int] = {}

    def add(self, variable: Variable) -> int:
        column = self.index.get(id(variable))
        if column is None:
            column = self.index[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return column


class _Sum:
    """The terms of the expressions walked so far."""

    __slots__ = ("columns", "constant", "general", "lefts", "products", "rights", "slopes")

    def __init__(self) -> None:
        self.constant = 0.0
        self.columns: list[int] = []
        self.slopes: list[float] = []
        self.lefts: list[int] = []
        self.rights: list[int] = []
        self.products: list[float] = []
        self.general: list[tuple[float, Tree]] = []

    @property
    def degree(self) -> int:
        return 3 if self.general else 2 if self.products else 1 if self.slopes else 0

    def include(self, other: "_Sum", factor: float) -> None:
        if factor:
            self.constant += factor * other.constant
            self.columns += other.columns
            self.slopes += [factor * slope for slope in other.slopes]
            self.lefts += other.lefts
            self.rights += other.rights
            self.products += [factor * product for product in other.products]
            self.general += [(factor * weight, tree) for weight, tree in other.general]

    def compact(self) -> None:
        """Add up the slopes of each variable."""
        slopes = dict.fromkeys(self.columns, 0.0)
        for column, slope in zip(self.columns, self.slopes):
            slopes[column] += slope
        self.columns, self.slopes = list(slopes), list(slopes.values())

    def as_tree(self) -> Tree:
        products = zip(self.lefts, self.rights, self.products)
        return (
            "+",
            float(self.constant),
            *(("x", column, slope) for column, slope in zip(self.columns, self.slopes)),
            *(("*", ("x", left, value), ("x", right, 1.0)) for left, right, value in products),
            *(("*", float(factor), tree) for factor, tree in self.general),
        )


class Walk:
    """The rows of some expressions, unscaled. `stale` tells whether a parameter or a named expression has changed."""

    def __init__(self, columns: Columns, expressions: list[Expression]) -> None:
        self._columns = columns
        self._parameters: list[tuple[Expression, float]] = []
        self._named: list[tuple[Expression, Expression]] = []
        self._seen: dict[int, _Sum | None] = {}
        self._depth = 0
        total, constants, ends = _Sum(), [], []
        for expression in expressions:
            total.constant = 0.0
            self._add(total, expression, 1.0)
            constants.append(total.constant)
            ends.append((len(total.slopes), len(total.products), len(total.general)))
        del self._seen
        counts = np.diff(np.array(ends, dtype=int).reshape(-1, 3), axis=0, prepend=0)
        in_linear, in_quadratic, in_general = (np.repeat(np.arange(len(ends)), count) for count in counts.T)
        column, left, right = (np.array(found, dtype=int) for found in (total.columns, total.lefts, total.rights))
        self.rows = Rows(
            np.array(constants, dtype=float),
            Linear(in_linear, column, np.array(total.slopes, dtype=float)),
            Quadratic(in_quadratic, np.minimum(left, right), np.maximum(left, right), np.array(total.products, float)),
            [General(int(row), *term) for row, term in zip(in_general, total.general)],
        )

    def stale(self) -> bool:
        return any(value(node) != recorded for node, recorded in self._parameters) or any(
            node.expr is not recorded for node, recorded in self._named
        )

    def _number(self, node: Expression) -> float:
        if node.__class__ in _NUMBERS:
            return node
        self._parameters.append((node, number := value(node)))
        return number

    def _add(self, total: _Sum, node: Expression, factor: float) -> None:
        kind = node.__class__
        if kind in _SUMS:
            self._add_all(total, node.args, factor)
        elif kind in _NUMBERS or not node.is_potentially_variable():
            total.constant += factor * self._number(node)
        elif node.is_variable_type():
            total.columns.append(self._columns.add(node))
            total.slopes.append(factor)
        elif node.is_named_expression_type():
            self._add_named(total, node, factor)
        elif isinstance(node, nodes.ProductExpression):
            self._add_product(total, node, node.args[0], node.args[1], factor)
        elif isinstance(node, nodes.NegationExpression):
            self._add(total, node.args[0], -factor)
        elif isinstance(node, nodes.PowExpression) and _is_fixed(node.args[1]) and self._number(node.args[1]) == 2:
            self._add_product(total, node, node.args[0], node.args[0], factor)
        elif isinstance(node, nodes.DivisionExpression) and _is_fixed(node.args[1]):
            self._add(total, node.args[0], factor / self._number(node.args[1]))
        else:
            total.general.append((factor, self._tree(node)))

    def _add_named(self, total: _Sum, node: Expression, factor: float) -> None:
        """Add a named expression. It is cached on its second use, or nested reuse would take exponential time."""
        if id(node) not in self._seen:
            self._seen[id(node)] = None
            self._named.append((node, node.expr))
            self._add(total, node.expr, factor)
            return
        if (known := self._seen[id(node)]) is None:
            self._add(known := _Sum(), node.expr, 1.0)
            known.compact()
            self._seen[id(node)] = known
        total.include(known, factor)

    def _add_all(self, total: _Sum, terms: list[Expression], factor: float) -> None:
        known, monomial = self._columns.index, nodes.MonomialTermExpression
        for term in terms:
            if term.__class__ is monomial:
                slope, variable = term.args
                column = known.get(id(variable))
                total.columns.append(self._columns.add(variable) if column is None else column)
                total.slopes.append(factor * (slope if slope.__class__ is float else self._number(slope)))
            elif (square := _scaled_square(term)) and (scale := factor * square[0]):
                self._add_product(total, term, square[1], square[1], scale)
            else:
                self._add(total, term, factor)

    def _add_product(self, total: _Sum, node: Expression, first: Expression, second: Expression, factor: float) -> None:
        if first is second and first.is_variable_type():
            total.lefts.append(column := self._columns.add(first))
            total.rights.append(column)
            total.products.append(factor)
            return
        for fixed, other in ((first, second), (second, first)):
            if _is_fixed(fixed):
                if scale := factor * self._number(fixed):
                    self._add(total, other, scale)
                return
        left, right = _Sum(), _Sum()
        self._add(left, first, factor)
        self._add(right, second, 1.0)
        if left.degree and right.degree and left.degree + right.degree > 2:
            total.general.append((factor, self._tree(node)))
            return
        total.include(right, left.constant)
        left.constant = 0.0
        total.include(left, right.constant)
        for column, slope in zip(left.columns, left.slopes):
            total.lefts += [column] * len(right.columns)
            total.rights += right.columns
            total.products += right.slopes if slope == 1 else [slope * other for other in right.slopes]

    def _tree(self, node: Expression) -> Tree:
        if _is_fixed(node):
            return float(self._number(node))
        if node.is_variable_type():
            return "x", self._columns.add(node), 1.0
        if self._depth > _MAX_TREE_DEPTH:
            raise _too_deep()
        self._depth += 1
        tree = self._branch(node)
        self._depth -= 1
        return tree

    def _branch(self, node: Expression) -> Tree:
        if self._depth > _FLATTEN_DEPTH and node.__class__ in _SUMS:
            self._add(total := _Sum(), node, 1.0)
            return total.as_tree()
        if node.is_named_expression_type():
            self._named.append((node, node.expr))
            return self._tree(node.expr)
        if isinstance(node, nodes.NegationExpression):
            return "*", -1.0, self._tree(node.args[0])
        operation = next((name for kind, name in _OPERATIONS if isinstance(node, kind)), None)
        if operation is None and not (isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in _FUNCTIONS):
            raise MethodRefused(
                f"the model holds {node.getname()!r}, which is not a smooth function; write it another way"
            )
        return (operation or node.getname(), *[self._tree(argument) for argument in node.args]) if node.args else 0.0


class WeightedSum:
    """The row of an objective. Each part of a short sum is walked once, so that a change of weights walks nothing."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._walks: dict[int, tuple[Expression, Walk]] = {}

    def row(self, expression: Expression) -> Rows:
        parts = list(_weighted_parts(expression))
        self._walks = {id(part): self._walks[id(part)] for _, part in parts if id(part) in self._walks}
        rows = [self._walk(part).rows.times(np.array([weight])) for weight, part in parts if weight]
        return Rows.total(rows or [Walk(self._columns, [0.0]).rows]).merged()

    def _walk(self, part: Expression) -> Walk:
        if id(part) not in self._walks or self._walks[id(part)][1].stale():
            self._walks[id(part)] = part, Walk(self._columns, [part])  # holding the part keeps its id unique
        return self._walks[id(part)][1]


def _weighted_parts(node: Expression) -> Iterator[tuple[float, Expression]]:
    while not _is_fixed(node) and node.is_named_expression_type():
        node = node.expr
    for term in node.args if node.__class__ in _SUMS and node.nargs() <= _MAX_CACHED_TERMS else [node]:
        weighted = isinstance(term, nodes.ProductExpression) and _is_fixed(term.args[0])
        yield (float(value(term.args[0])), term.args[1]) if weighted else (1.0, term)


def _scaled_square(node: Expression) -> tuple[float, Expression] | None:
    """Match `number * variable**2`, the commonest term of a large objective, and return the number and variable."""
    if node.__class__ is nodes.ProductExpression:
        number, power = node.args
        if number.__class__ is float and power.__class__ is nodes.PowExpression:
            base, exponent = power.args
            if exponent.__class__ is int and exponent == 2 and base.is_variable_type():
                return number, base
    return None


def _is_fixed(node: Expression) -> bool:
    """Return whether the node is a number or a parameter. A fixed variable stays a column with equal bounds."""
    return node.__class__ in _NUMBERS or not node.is_potentially_variable()
