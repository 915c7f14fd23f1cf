"""One-sided slopes of an optimum whose multipliers are not unique.

At a limit, at a kink or with dependent equalities, many multipliers meet the optimality conditions. They form a
polyhedron, and the optimum's slope to one side of a right-hand side is an extreme of that row's multiplier over it
(Gauvin and Dubeau, "Differential properties of the marginal function in mathematical programming"). Elimination finds
the directions in which the multipliers can move. Mostly there are none, and no linear program is needed.
"""

import heapq
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from hydrothermal.solvers.program.arrays import Array

Vector = dict[int, float]
"""The entries of a sparse vector that are not zero."""

_CANCELLED = 1e-8
"""A sum that falls to this share of its terms is zero."""
STATIONARY = 1e-6
"""What a step of a scaled variable or slack may still gain at an optimum, beside the objective's slopes."""
_TOUCHING, NEAR = 1e-7, 1e-4
_TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10, "small_matrix_value": 1e-12}


def room(slope: Array, value: Array, low: Array, high: Array) -> Array:
    """How far each value can move against its slope."""
    return np.maximum(np.where(slope > 0, value - low, high - value), 0.0)


def held(force: Array, value: Array, low: Array | float, high: Array | float) -> Array:
    """1 at a lower limit, −1 at an upper one, 0 at neither and NaN at both.

    An interior-point method ends short of a limit, but by less than the limit's force.
    """
    at_low = value - low <= np.minimum(np.maximum(force, _TOUCHING), NEAR)
    at_high = high - value <= np.minimum(np.maximum(-force, _TOUCHING), NEAR)
    return np.where(at_low & at_high, np.nan, at_low.astype(float) - at_high)


class Freedom:
    """How the multipliers can change. An answer is the least change of a weighted sum of them, or else NaN.

    `slopes` are the row, column and value of the entries of the `active` rows' Jacobian, in columns that are not fixed.
    `force` is the Lagrangian's slope in each column. It must stay zero where `sign` is, and else keep that sign. Work
    that is still needed after `seconds` raises TimeoutError.
    """

    def __init__(
        self, slopes: tuple[Array, Array, Array], force: Array, sign: Array, active: Array, seconds: float = np.inf
    ) -> None:
        self._entries, self._force, self._sign = _merged(*slopes, len(active)), force, sign
        row, column, _ = self._entries
        free = sign[column] == 0
        self._loose = active & _loose_rows(row[free], column[free], len(active), len(sign))
        self._deadline = time.perf_counter() + seconds

    def _check_the_time(self) -> None:
        if time.perf_counter() > self._deadline:
            raise TimeoutError

    @cached_property
    def _moves(self) -> tuple[dict[int, Vector], "Polyhedra"]:
        """Each loose multiplier in terms of some unknowns, and the limits on those."""
        self._check_the_time()
        sign, (row, column, _) = self._sign, self._entries
        equations = list(_columns(self._entries, self._loose[row] & (sign[column] == 0)).values())
        moves = _null_space(equations, np.flatnonzero(self._loose).tolist(), self._check_the_time)
        moving = np.zeros(len(self._loose), bool)
        moving[[i for i, move in moves.items() if move]] = True
        held, limits = _columns(self._entries, moving[row] & (sign[column] != 0)), []
        for j, vector in held.items():
            self._check_the_time()
            limits.append(_combined((sign[j] * entry, moves[i]) for i, entry in vector.items()))
        return moves, Polyhedra(limits, (sign * self._force)[list(held)])

    def of_rows(self, rows: Array, toward: Array) -> Array:
        found = np.zeros(len(rows))
        for number in np.flatnonzero(self._loose[rows]).tolist():
            moves, polyhedra = self._moves
            self._check_the_time()
            found[number] = polyhedra.least(_combined([(toward[number], moves[rows[number]])]))
        return found

    def of_mixtures(self, rows: Array, weights: Array) -> Array:
        """Sums that point the same way within a polyhedron share one solve."""
        found, loose = np.zeros(len(weights)), self._loose[rows]
        if not loose.any():
            return found
        (moves, polyhedra), weights = self._moves, weights[:, loose]
        groups = defaultdict(list)
        for key in sorted({key for row in rows[loose] for key in moves[row]}):
            groups[polyhedra.group(key)].append(key)
        for keys in groups.values():
            table = np.array([[moves[row].get(key, 0.0) for key in keys] for row in rows[loose]])
            targets = weights @ table
            targets[np.abs(targets) <= _CANCELLED * np.abs(weights).max(axis=0) @ np.abs(table)] = 0.0
            sizes = np.abs(targets).max(axis=1)
            directions, place = np.unique(
                (targets[sizes > 0] / sizes[sizes > 0, None]).round(9), axis=0, return_inverse=True
            )
            each = []
            for direction in directions.tolist():
                self._check_the_time()
                each.append(polyhedra.least({key: value for key, value in zip(keys, direction) if value}))
            found[sizes > 0] += sizes[sizes > 0] * np.array(each)[place.ravel()]
        return found


def _merged(row: Array, column: Array, value: Array, count: int) -> tuple[Array, Array, Array]:
    """With repeated entries added, and without those that are rounding error beside the rest of their column."""
    keys, place = np.unique(column * count + row, return_inverse=True)
    column, row = np.divmod(keys, count)
    total, largest = np.bincount(place, value, len(keys)), np.zeros(int(column.max(initial=0)) + 1)
    np.maximum.at(largest, column[place], np.abs(value))
    kept = np.abs(total) > np.maximum(
        1e-12 * largest[column], _CANCELLED * np.bincount(place, np.abs(value), len(keys))
    )
    return row[kept], column[kept], total[kept]


def _columns(entries: tuple[Array, Array, Array], chosen: Array) -> dict[int, Vector]:
    columns = defaultdict[int, Vector](dict)
    for i, j, entry in zip(*(part[chosen].tolist() for part in entries)):
        columns[j][i] = entry
    return columns


def _loose_rows(row: Array, column: Array, rows: int, columns: int) -> Array:
    """A free column with one row left settles that row's multiplier. These rows remain when no such column does."""
    loose = np.ones(rows, bool)
    while len(settled := row[np.bincount(column, minlength=columns)[column] == 1]):
        loose[settled] = False
        row, column = row[kept := loose[row]], column[kept]
    return loose


def _combined(terms: Iterable[tuple[float, Vector]]) -> Vector:
    total: Vector = defaultdict(float)
    size: Vector = defaultdict(float)
    for factor, vector in terms:
        for key, value in vector.items():
            total[key] += factor * value
            size[key] += abs(factor * value)
    return {key: value for key, value in total.items() if abs(value) > _CANCELLED * size[key]}


def _null_space(equations: list[Vector], unknowns: list[int], check: Callable[[], None]) -> dict[int, Vector]:
    """Each unknown in terms of those that stay free, by Gaussian elimination with the shortest equation first."""
    uses: dict[int, set[int]] = defaultdict(set)
    for number, equation in enumerate(equations):
        for unknown in equation:
            uses[unknown].add(number)
    queue = sorted((len(equation), number) for number, equation in enumerate(equations))
    solved: list[tuple[int, Vector]] = []
    while queue:
        check()
        length, number = heapq.heappop(queue)
        equation = equations[number]
        if not equation or length != len(equation):
            continue
        equations[number], largest = {}, max(map(abs, equation.values()))
        for unknown in equation:
            uses[unknown].discard(number)
        pivot = min((key for key in equation if abs(equation[key]) >= 0.01 * largest), key=lambda key: len(uses[key]))
        rest = {key: -value / equation[pivot] for key, value in equation.items() if key != pivot}
        solved.append((pivot, rest))
        for other in uses.pop(pivot):
            factor = equations[other].pop(pivot)
            equations[other] = _combined([(1.0, equations[other]), (factor, rest)])
            for key in rest:
                (uses[key].add if key in equations[other] else uses[key].discard)(other)
            heapq.heappush(queue, (len(equations[other]), other))
    moves = {unknown: {unknown: 1.0} for unknown in unknowns}
    for pivot, rest in reversed(solved):
        check()
        moves[pivot] = _combined((value, moves[key]) for key, value in rest.items())
    return moves


class Polyhedra:
    """Where limit·t + room ≥ 0 for every limit. Limits that share no unknown are kept apart."""

    def __init__(self, limits: list[Vector], room: Array) -> None:
        self._leader: dict[int, int] = {}
        for limit in limits:
            for key in limit:
                self._leader[self.group(key)] = self.group(next(iter(limit)))
        self._parts: dict[int, _Polyhedron] = defaultdict(_Polyhedron)
        for limit, own in zip(limits, np.maximum(room, 0.0).tolist()):
            if limit:
                self._parts[self.group(next(iter(limit)))].add(limit, own)

    def group(self, key: int) -> int:
        while (above := self._leader.setdefault(key, key)) != key:
            self._leader[key] = key = self._leader[above]
        return key

    def least(self, target: Vector) -> float:
        """Of target·t. NaN where there is no least."""
        shares: dict[int, Vector] = defaultdict(dict)
        for key, value in target.items():
            shares[self.group(key)][key] = value
        return sum(self._parts[key].least(share) for key, share in shares.items())


class _Polyhedron:
    """Limits that share unknowns. Zero lies inside."""

    def __init__(self) -> None:
        self._places: dict[int, int] = {}
        self._entries: list[tuple[int, int, float]] = []
        self._room: list[float] = []
        self._known: dict[tuple[Any, ...], float] = {}

    def add(self, limit: Vector, room: float) -> None:
        size = max(map(abs, limit.values()))
        for key, value in limit.items():
            self._entries.append((len(self._room), self._places.setdefault(key, len(self._places)), value / size))
        self._room.append(room / size)

    def least(self, target: Vector) -> float:
        if not target.keys() <= self._places.keys():
            return np.nan
        size = max(map(abs, target.values()))
        direction = tuple(sorted((self._places[key], round(value / size, 13)) for key, value in target.items()))
        if direction not in self._known:
            cost = np.zeros(len(self._places))
            cost[[place for place, _ in direction]] = [value for _, value in direction]
            self._known[direction] = self._on_a_line(cost[0]) if len(cost) == 1 else self._by_simplex(cost)
        return size * self._known[direction]

    def _on_a_line(self, side: float) -> float:
        return -min((self._room[row] for row, _, value in self._entries if value * side > 0), default=np.nan)

    @cached_property
    def _dual(self) -> tuple[Any, Array, Array, Array, Array, float]:
        """The least room·y, where the limits weighted by y ≥ 0 add up to the target. Only that sum will change."""
        import highspy

        row, column, value = map(np.array, zip(*self._entries))
        room, count = np.array(self._room), len(self._places)
        unit = max(float(np.median(room)), 1e-6 * room.max()) or 1.0
        solver = highspy.Highs()
        for option, setting in {"output_flag": False, "presolve": "off", **_TIGHT}.items():
            solver.setOptionValue(option, setting)
        solver.addRows(count, np.zeros(count), np.zeros(count), 0, np.zeros(count, int), np.zeros(0, int), np.zeros(0))
        starts, bounds = np.searchsorted(row, np.arange(len(room))), (np.zeros(len(room)), np.full(len(room), np.inf))
        solver.addCols(len(room), room / unit, *bounds, len(row), starts, column, value)
        return solver, row, column, value, room / unit, unit

    def _by_simplex(self, target: Array) -> float:
        """HiGHS's answer counts only if its point keeps the limits and its weights prove that point the least."""
        solver, row, column, value, room, unit = self._dual
        places = np.flatnonzero(target).tolist()
        for place in places:
            solver.changeRowBounds(place, target[place], target[place])
        solver.run()
        solution = solver.getSolution()
        point, weights = -np.array(solution.row_dual), np.maximum(solution.col_value, 0.0)
        for place in places:
            solver.changeRowBounds(place, 0.0, 0.0)
        slack = np.bincount(row, value * point[column], len(room)) + room
        unexplained = target - np.bincount(column, value * weights[row], len(target))
        error, size = 1e-7 * (1 + np.abs(point).max()), 1 + weights.max()
        proven = np.abs(unexplained).max() <= 1e-9 * size and weights @ slack <= error * size and slack.min() >= -error
        return -unit * float(weights @ room) if proven else np.nan
