"""Functions of one or two variables that a case gives as tables or polynomials, and their ranges over intervals."""

from collections.abc import Sequence

import numpy as np

from hydrothermal.models.arrays import Array

Points = Sequence[tuple[float, float]]


class Curve:
    """A table that is linear between its points and goes on past its ends, or a polynomial in rising powers.

    `nodes` are the points between which the function is monotone.
    """

    def __init__(self, points: Points = (), coefficients: Sequence[float] = ()) -> None:
        self.coefficients: Array = np.array(coefficients if len(points) != 1 else [points[0][1]], dtype=float)
        self.table: Array | None = np.array(points, dtype=float).T if len(points) > 1 else None
        if self.table is not None:
            self.nodes: Array = self.table[0]
        else:
            self.nodes = _real_roots(np.polynomial.polynomial.polyder(self.coefficients))

    def __call__(self, at: Array | float) -> Array:
        if self.table is None:
            return np.polynomial.polynomial.polyval(at, self.coefficients) + 0.0 * at
        x, y = self.table
        segment = np.clip(np.searchsorted(x, at) - 1, 0, len(x) - 2)
        return y[segment] + (np.diff(y) / np.diff(x))[segment] * (at - x[segment])

    def slope_range(self, low: float, high: float) -> tuple[float, float]:
        """Return the least and the greatest slope between two finite points."""
        if self.table is None:
            derivative = Curve(coefficients=np.polynomial.polynomial.polyder(self.coefficients).tolist())
            slopes = derivative(np.clip(np.r_[low, high, derivative.nodes], low, high))
        else:
            x, y = self.table
            first, last = np.clip([np.searchsorted(x, low, "right"), np.searchsorted(x, high)], 1, len(x) - 1)
            slopes = (np.diff(y) / np.diff(x))[min(first, last) - 1 : max(first, last)]
        return float(slopes.min()), float(slopes.max())


def _real_roots(coefficients: Array) -> Array:
    """The real parts of all roots serve, since a further node does no harm."""
    trimmed = np.trim_zeros(coefficients, "b")
    return np.unique(np.polynomial.polynomial.polyroots(trimmed).real) if len(trimmed) > 1 else np.zeros(0)


class Family:
    """Curves for several values of a parameter: linear between the two nearest, and the outermost beyond them."""

    def __init__(self, curves: Sequence[tuple[float, Curve]]) -> None:
        ordered = sorted(curves, key=lambda entry: entry[0])
        self.parameters: Array = np.array([parameter for parameter, _ in ordered])
        self.curves = [curve for _, curve in ordered]
        self.nodes: Array = np.unique(np.concatenate([curve.nodes for curve in self.curves]))

    def __call__(self, at: Array, parameter: Array) -> Array:
        if len(self.curves) == 1:
            return self.curves[0](at) + 0.0 * parameter
        weights = (np.interp(parameter, self.parameters, unit) for unit in np.eye(len(self.curves)))
        return np.asarray(sum(weight * curve(at) for weight, curve in zip(weights, self.curves)))

    def ranges(self, edges: Array, parameter_edges: Array) -> tuple[Array, Array]:
        """Return the least and the greatest value in each cell of a grid, shaped (parameter's cell, argument's cell).

        Between its nodes the function is bilinear, or monotone in its argument, so its extremes lie at nodes or edges.
        """
        at, parameter = _with_nodes(edges, self.nodes), _with_nodes(parameter_edges, self.parameters)
        values = self(at[None, :], parameter[:, None])
        low, high = (
            _by_cell(pick, _by_cell(pick, values, parameter, parameter_edges).T, at, edges).T
            for pick in (np.minimum, np.maximum)
        )
        return low, high


def _with_nodes(edges: Array, nodes: Array) -> Array:
    return np.unique(np.r_[edges, nodes[(nodes > edges[0]) & (nodes < edges[-1])]])


def _by_cell(pick: np.ufunc, values: Array, at: Array, edges: Array) -> Array:
    """Reduce the rows, which belong to the points `at`, over each closed cell between two edges."""
    places = np.searchsorted(at, edges)
    return pick(pick.reduceat(values, places, axis=0)[:-1], values[places[1:]])
