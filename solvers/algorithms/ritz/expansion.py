"""The coordinate functions, and the linear maps from the Ritz coefficients to outputs, discharges and volumes."""

from typing import NamedTuple

import numpy as np

from hydrothermal.models.arrays import Array
from hydrothermal.models.system.production import head_volume
from hydrothermal.models.system.water import volumes
from hydrothermal.models.typical import Typical
from hydrothermal.solvers.algorithms.coordination import Coordination

_MIN_CURVATURE_SHARE = 1e-3
"""A linear unit gets this share of the largest curvature, so that its part of the shared term is finite."""


class Affine(NamedTuple):
    """A quantity by unit and period as `offset + slope·coefficients`."""

    offset: Array
    slope: Array

    def at(self, coefficients: Array) -> Array:
        return self.offset + self.slope @ coefficients


def coordinate_functions(hours: Array, order: int, pieces: int) -> Array:
    """Return columns that span 1, t, …, t^order on each piece of the horizon, at the periods' midpoints.

    The paper's powers of t are nearly dependent at a high order. These span the same space and are orthogonal.
    """
    middle = np.cumsum(hours) - hours / 2
    columns = []
    for periods in np.array_split(np.arange(len(hours)), min(pieces, len(hours))):
        time = (middle[periods] - middle[periods].mean()) / hours[periods].sum()
        basis = np.ones((len(periods), 1)) / np.sqrt(len(periods))
        for _ in range(min(order, len(periods) - 1)):
            column = time * basis[:, -1]
            for _ in range(2):
                column -= basis @ (basis.T @ column)
            basis = np.column_stack([basis, column / np.linalg.norm(column)])
        columns.append(np.zeros((len(hours), basis.shape[1])))
        columns[-1][periods] = basis * np.sqrt(len(periods))
    return np.hstack(columns)


class Expansion:
    """Maps coefficients to a schedule. Zero is the paper's start: steady discharge, mid-range output.

    A few smooth functions cannot meet an irregular load in every period. So the thermal units share one more term,
    with a free value per period, in inverse proportion to their curvature as in an economic dispatch.
    """

    def __init__(self, equations: Coordination, sizes: Typical, basis: Array) -> None:
        system = equations.system
        periods, width = basis.shape
        movable = [i for i in range(system.hydro.stop) if system.p_min[i, 0] < system.p_max[i, 0]]
        thermal = [i for i in movable if i < system.thermal.stop]
        expanded = [i for i in movable if i != thermal[0]]  # the shared term replaces the first unit's expansion
        reservoirs = np.flatnonzero(system.water.q_min < system.water.q_max).tolist()
        self.count = periods + width * (len(expanded) + len(reservoirs))
        blocks = iter(slice(start, start + width) for start in range(periods, self.count, width))

        middle = np.where(np.isfinite(system.p_max), (system.p_min + system.p_max) / 2, np.inf)
        level = np.clip(np.minimum(middle, system.demand.mean() / system.reservoir.stop), system.p_min, system.p_max)
        level[system.wind] = system.p_max[system.wind]
        level[system.reservoir] = 0.0
        self.power = Affine(level, np.zeros((len(level), periods, self.count)))
        curvature = equations.curvature(level, np.ones(periods), np.ones(len(equations.water)))[thermal, 0]
        share = (
            1 / np.maximum(curvature, _MIN_CURVATURE_SHARE * curvature.max())
            if curvature.max() > 0
            else np.ones(len(thermal))
        )
        self.power.slope[thermal, :, :periods] = (equations.peak * share / share.sum())[:, None, None] * np.eye(periods)
        for i in expanded:
            self.power.slope[i, :, next(blocks)] = sizes.power[i] * basis

        steady = sizes.start.discharge
        self.discharge = Affine(steady, np.zeros((len(steady), periods, self.count)))
        for i in reservoirs:
            self.discharge.slope[i, :, next(blocks)] = sizes.discharge[i] * basis
        volume = volumes(system, steady)
        moved = volumes(system, steady + np.moveaxis(self.discharge.slope, -1, 0))
        self.volume = Affine(volume, np.moveaxis(moved - volume, 0, -1))
        head = head_volume(system, volume)
        self.head = Affine(head, np.moveaxis(head_volume(system, moved) - head, 0, -1))
