"""The problem in the Ritz coefficients: its objective, constraints and their first two derivatives, all scaled."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.arrays import Array, column
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system.production import surface_value
from hydrothermal.models.typical import Typical
from hydrothermal.models.verifier.residual import floored
from hydrothermal.solvers.algorithms.coordination import Coordination
from hydrothermal.solvers.algorithms.ritz.expansion import Affine, Expansion

_BOUND_RELAXATION = 3e-11
"""Scaled limits are widened by this, so that a limit that must bind still leaves an interior. It is below the tolerance
of the solve.
"""


class Functional:
    """The scaled nonlinear program in the Ritz coefficients.

    Its equalities are, in order, the balances, the fixed-head water, the final volumes and the reservoirs' water.
    """

    def __init__(self, equations: Coordination, sizes: Typical, expansion: Expansion) -> None:
        self.equations, self.sizes, self.expansion = equations, sizes, expansion
        self.system = system = equations.system
        self.cost_size = equations.typical_price(expansion.power.offset) * equations.peak * system.hours.mean()
        self.water_size: Array = floored(equations.water, system.scale.full_discharge[:, 0] * system.hours.sum())
        self.has_final, self.has_water = (
            ~np.isnan(system.water.v_final[:, 0]),
            ~np.isnan(system.water.total_discharge[:, 0]),
        )
        final = Affine(expansion.volume.offset[:, -1] - system.water.v_final[:, 0], expansion.volume.slope[:, -1])
        spans = system.volume_per_flow_hour * system.hours
        water = Affine(
            expansion.discharge.offset @ spans - system.water.total_discharge[:, 0], spans @ expansion.discharge.slope
        )
        given, size = np.r_[self.has_final, self.has_water], np.tile(sizes.volume, 2)
        self.ends = Affine(
            (np.r_[final.offset, water.offset] / size)[given], (np.r_[final.slope, water.slope] / size[:, None])[given]
        )

    def at(self, coefficients: Array) -> "Iterate":
        return Iterate(self, coefficients)


class Iterate:
    """The functional at one set of coefficients. Inequalities hold where they are at or above zero."""

    def __init__(self, functional: Functional, coefficients: Array) -> None:
        self.functional, self.coefficients = functional, coefficients
        system, expansion, equations = functional.system, functional.expansion, functional.equations
        self.discharge, self.head = expansion.discharge.at(coefficients), expansion.head.at(coefficients)
        self.power, self.power_slope = expansion.power.at(coefficients), expansion.power.slope.copy()
        v2, q2, vq, v, q, _ = system.production.surface
        self.by_head = 2 * v2 * self.head + vq * self.discharge + v
        by_discharge = 2 * q2 * self.discharge + vq * self.head + q
        self.power[system.reservoir] = surface_value(system.production.surface, self.head, self.discharge)
        self.power_slope[system.reservoir] = (
            self.by_head[..., None] * expansion.head.slope + by_discharge[..., None] * expansion.discharge.slope
        )
        self.delivered = equations.delivered(self.power)
        self._marginal = equations.marginal(self.power, 0 * equations.water, self.delivered)
        self._end_value = system.weights.get("cost", 0.0) * system.water.end_value[:, 0]
        gradient = np.einsum("it,itn->n", self._marginal * system.hours, self.power_slope)
        self.gradient: Array = (gradient - self._end_value @ expansion.volume.slope[:, -1]) / functional.cost_size

        water_slope = np.einsum(
            "it,itn->in", equations.discharge_slope(self.power) * system.hours, self.power_slope[system.hydro]
        )
        self.equalities: Array = np.r_[
            equations.shortfall(self.power) / equations.peak,
            equations.excess_water(self.power) / functional.water_size,
            functional.ends.at(coefficients),
        ]
        self.equality_slopes: Array = np.r_[
            -np.einsum("it,itn->tn", self.delivered, self.power_slope) / equations.peak,
            water_slope / functional.water_size[:, None],
            functional.ends.slope,
        ]
        self._limits: list[tuple[str, Array, Array]] = []
        slacks, slopes = [], []
        for name, value, slope, low, high, size in self._bounded_quantities():
            for side, limit in ((1.0, low), (-1.0, high)):
                bounded = np.broadcast_to(np.isfinite(limit) & (low < high), value.shape)
                factor = np.broadcast_to(side / size[:, None], value.shape)[bounded]
                slacks.append((value - limit)[bounded] * factor + _BOUND_RELAXATION)
                slopes.append(slope[bounded] * factor[:, None])
                self._limits.append((name, bounded, factor))
        self.inequalities, self.inequality_slopes = np.concatenate(slacks), np.concatenate(slopes)

    def _bounded_quantities(self) -> Iterator[tuple[str, Array, Array, Array, Array, Array]]:
        functional = self.functional
        system, expansion, sizes = functional.system, functional.expansion, functional.sizes
        ceiling = system.p_max.copy()
        ceiling[system.reservoir] += (
            _BOUND_RELAXATION  # equal limits on a reservoir's output still need their constraints
        )
        yield "power", self.power, self.power_slope, system.p_min, ceiling, sizes.power
        yield (
            "discharge",
            self.discharge,
            expansion.discharge.slope,
            system.water.q_min,
            system.water.q_max,
            sizes.discharge,
        )
        volume = expansion.volume.at(self.coefficients)
        yield (
            "volume",
            volume,
            expansion.volume.slope,
            system.water.v_min,
            system.water.v_max + _BOUND_RELAXATION * sizes.volume[:, None],
            sizes.volume,
        )
        units, thermal = system.case.thermal, system.thermal
        initial = column(units, "p_initial", np.nan)
        span = np.where(np.isnan(initial) & (np.arange(system.periods) == 0), np.inf, 0.0)
        rise = np.diff(self.power[thermal], prepend=np.nan_to_num(initial))
        down, up = (column(units, key) * system.hours + span + _BOUND_RELAXATION for key in ("ramp_down", "ramp_up"))
        yield "ramp", rise, np.diff(self.power_slope[thermal], axis=1, prepend=0), -down, up, sizes.power[thermal]

    @property
    def schedule(self) -> Schedule:
        system = self.functional.system
        return Schedule(
            np.clip(self.power, system.p_min, system.p_max),
            discharge=self.discharge,
            spill=np.zeros_like(self.discharge),
        )

    @property
    def objective(self) -> float:
        return float(self.functional.system.verify(self.schedule).objective)

    def prices(self, multipliers: Array) -> tuple[Array, Array]:
        """Return λ and the fixed-head plants' γ, in the case's units."""
        functional, periods = self.functional, self.functional.system.periods
        price = multipliers[:periods] / functional.equations.peak / functional.system.hours
        gamma = multipliers[periods : periods + len(functional.water_size)] / functional.water_size
        return price * functional.cost_size, gamma * functional.cost_size

    def _limit_gradient(self, quantity: str, limit_duals: Array, shape: tuple[int, ...]) -> Array:
        """Return the part of the Lagrangian's gradient in a quantity that comes from its limits."""
        slope, start = np.zeros(shape), 0
        for name, bounded, factor in self._limits:
            if name == quantity:
                slope[bounded] -= limit_duals[start : start + len(factor)] * factor * self.functional.cost_size
            start += len(factor)
        return slope

    def _by_reservoir_output(self, price: Array, limit_duals: Array) -> Array:
        system = self.functional.system
        slope = (self._marginal - price * self.delivered) * system.hours + self._limit_gradient(
            "power", limit_duals, self.power.shape
        )
        return slope[system.reservoir]

    def hessian(self, multipliers: Array, limit_duals: Array) -> Array:
        """Return the Hessian of objective + multipliers·equalities − limit_duals·inequalities."""
        system, expansion, equations = self.functional.system, self.functional.expansion, self.functional.equations
        price, gamma = self.prices(multipliers)
        by_period = (
            equations.hessian(equations.curvature(self.power, price, gamma), price) * system.hours[:, None, None]
        )
        slopes = self.power_slope.transpose(1, 0, 2)
        hessian = np.tensordot(slopes, by_period @ slopes, axes=([0, 1], [0, 1]))
        weight, head, discharge = (
            self._by_reservoir_output(price, limit_duals),
            expansion.head.slope,
            expansion.discharge.slope,
        )
        for term, left, right in zip(system.production.surface, (head, discharge, head), (head, discharge, discharge)):
            half = np.tensordot(left * (weight * term)[..., None], right, axes=([0, 1], [0, 1]))
            hessian += half + half.T
        return hessian / self.functional.cost_size

    def water_values(self, multipliers: Array, limit_duals: Array) -> Array:
        """Return the water values. Extra inflow raises every later volume, so each is a sum over later periods."""
        functional, system = self.functional, self.functional.system
        price, gamma = self.prices(multipliers)
        through_head = self._by_reservoir_output(price, limit_duals) * self.by_head
        slope = (
            self._limit_gradient("volume", limit_duals, through_head.shape)
            + system.production.head_share * through_head
        )
        slope[:, :-1] += (1 - system.production.head_share) * through_head[:, 1:]
        slope[:, -1] -= self._end_value
        final = multipliers[system.periods + len(gamma) :][: functional.has_final.sum()]
        slope[functional.has_final, -1] += final * functional.cost_size / functional.sizes.volume[functional.has_final]
        fixed_head = np.repeat(gamma[:, None] / system.volume_per_flow_hour, system.periods, axis=1)
        return np.r_[fixed_head, -np.cumsum(slope[:, ::-1], axis=1)[:, ::-1]]
