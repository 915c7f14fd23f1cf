"""A case as arrays, with expected values in place of the coefficients where the case is uncertain.

Arrays over units and periods are shaped (unit, period), with any batch axes in front. A value per unit is a column.
"""

import copy
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema.wind import Wind
from hydrothermal.models import river
from hydrothermal.models.arrays import Array, allowed_bands, coefficients, column, polynomial
from hydrothermal.models.moments import Moments

HEAD_SHARE = {"end": 1.0, "mean": 0.5, "start": 0.0}
SURFACE_TERMS = ("v2", "q2", "vq", "v", "q", "constant")


class System:
    """The numbers of a case. `thermal`, `hydro`, `reservoir` and `wind` are the slices of each kind among all units."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.demand: Array = np.array(case.demand)
        self.hours: Array = self._series(case.hours)
        self.periods = len(self.demand)
        self.names = [plant.name for plant in case.plants]
        counts = map(len, (case.thermal, case.hydro, case.reservoir, case.wind))
        self.thermal, self.hydro, self.reservoir, self.wind = (
            slice(*ends) for ends in pairwise(accumulate(counts, initial=0))
        )
        self.volume_per_flow_hour = case.volume_per_flow_hour
        self.moments = Moments(case)
        self._read_limits()
        self._read_curves()
        self._read_losses()
        self._read_reservoirs()
        self.risk: Array | None = self.moments.covariance() if case.uncertainty else None

    def _series(self, value: float | tuple[float, ...]) -> Array:
        return np.full(len(self.demand), value, dtype=float)

    def _read_limits(self) -> None:
        case, everywhere = self.case, np.ones(self.periods)
        self.p_min: Array = column(case.plants, "p_min", 0.0) * everywhere
        self.p_max: Array = column(case.plants, "p_max") * everywhere
        self.p_min[self.reservoir] = np.maximum(self.p_min[self.reservoir], 0.0)
        for row, farm in enumerate(case.wind, self.wind.start):
            self.p_max[row] = self._wind_power(farm)
            self.p_min[row] = 0.0 if farm.curtailable else self.p_max[row]

    def _wind_power(self, farm: Wind) -> Array:
        if farm.power is not None:
            return self._series(farm.power)
        speed = self._series(farm.speed or 0.0)
        share = np.clip(polynomial(coefficients([farm.curve])[:, 0], speed), 0.0, 1.0)
        share = np.where(speed >= farm.rated_speed, 1.0, share)
        return farm.rating * np.where((speed >= farm.cut_in) & (speed < farm.cut_out), share, 0.0)

    def _read_curves(self) -> None:
        case, factors = self.case, self.moments.curve_factors
        emitted = [name for name in case.objectives if name not in ("cost", "loss", "risk")]
        given: dict[str, list[Any]] = {"cost": [unit.cost for unit in case.thermal]}
        emissions: dict[str, list[Any]] = {
            name: [unit.emissions.get(name) for unit in case.thermal] for name in emitted
        }
        self.curves: dict[str, Array] = {
            name: coefficients(curves) * factors(name, self.thermal) for name, curves in {**given, **emissions}.items()
        }
        self.exponentials: dict[str, tuple[Array, Array]] = {
            name: (column(curves, "exp_amplitude", 0.0), column(curves, "exp_rate", 0.0))
            for name, curves in emissions.items()
            if any(curve and curve.exp_amplitude for curve in curves)
        }
        valves = [unit.valve for unit in case.thermal]
        self.valve_frequency: Array = np.abs(column(valves, "frequency", 0.0))
        self.valve_amplitude: Array = np.abs(column(valves, "amplitude", 0.0)) * (self.valve_frequency > 0)
        self.discharge_curve: Array = coefficients([plant.discharge for plant in case.hydro])
        self.discharge_curve *= factors("discharge", self.hydro)
        self.hydro_water: Array = np.array([plant.water - plant.spill for plant in case.hydro], dtype=float)

    def _read_losses(self) -> None:
        losses, count = self.case.losses, len(self.names)
        self.B: Array | None = None
        self.B0: Array = np.zeros(count)
        self.B00 = 0.0
        if losses is not None:
            base = losses.base_mva or 1.0
            rows = np.array([self.names.index(name) for name in losses.units], dtype=int)
            self.B = np.zeros((count, count))
            self.B[np.ix_(rows, rows)] = np.reshape(losses.B, (len(rows), len(rows))) / base
            self.B *= self.moments.loss_factors()
            self.B0[rows] = losses.B0 or 0.0
            self.B00 = losses.B00 * base

    def _read_reservoirs(self) -> None:
        plants = self.case.reservoir
        self.inflow: Array = np.array([self._series(plant.inflow) for plant in plants]).reshape(-1, self.periods)
        self.v_initial: Array = column(plants, "v_initial")
        self.v_min: Array = column(plants, "v_min")
        self.v_max: Array = column(plants, "v_max")
        self.v_final: Array = column(plants, "v_final", np.nan)
        self.q_min: Array = column(plants, "q_min")
        self.q_max: Array = column(plants, "q_max")
        self.spill_max: Array = column(plants, "spill_max")
        self.water: Array = column(plants, "water", np.nan)
        self.end_value: Array = column(plants, "end_value", 0.0)
        self.head_share: Array = np.array([HEAD_SHARE[plant.head_volume] for plant in plants]).reshape(-1, 1)
        self.surface: Array = np.array([column([p.power for p in plants], term, 0.0) for term in SURFACE_TERMS])
        self.planes: dict[int, Array] = {
            i: np.array([[plane.q, plane.v, plane.spill, plane.constant] for plane in plant.planes])
            for i, plant in enumerate(plants)
            if plant.planes
        }
        # A plant that must produce cannot be clipped.
        clipped = [plant.negative_power == "clip" and plant.p_min <= 0 for plant in plants]
        self.clipped: Array = np.array(clipped, dtype=bool).reshape(-1, 1)
        self.reaches = river.reaches(self.case, self.hours) if plants else []

    def owners(self, kinds: tuple[str, ...]) -> list[str]:
        """The names of the units of these kinds."""
        return [name for kind in kinds for name in self.names[getattr(self, kind)]]

    def shape(self, kinds: tuple[str, ...]) -> tuple[int, ...]:
        """Of a quantity that units of these kinds have. With no kinds, it is the whole system's."""
        return (len(self.owners(kinds)), self.periods) if kinds else (self.periods,)

    def measure(self, kind: str) -> str:
        """What the case calls its `flow` or `volume`."""
        return getattr(self.case.units, kind, None) or kind

    @cached_property
    def peak(self) -> float:
        """The power that moves in the system, in MW: the greatest demand, or what exports can add to it."""
        demand, low = float(np.abs(self.demand).max()), self.p_min[:, 0]
        if (low < 0).any():
            demand = max(demand, min(float(-low[low < 0].sum()), self._worth_producing()))
        return demand or 1.0

    def _worth_producing(self) -> float:
        """Roughly the total output whose next MW still earns what a unit with a negative `p_min` pays for it."""
        quadratic, linear, _ = self.curves["cost"][..., 0]
        buying = self.p_min[self.thermal, 0] < 0
        most = self.p_max.max(axis=1)
        if buying.any() and self.weights.keys() == {"cost"}:
            margin = linear[buying].max() - linear
            even = np.divide(margin, 2 * quadratic, out=np.where(margin > 0, np.inf, 0.0), where=quadratic > 0)
            most[self.thermal] = np.where(quadratic < 0, most[self.thermal], np.minimum(even, most[self.thermal]))
        forced = [bands[-1][0] for bands in self.power_bands.values()]
        forced += [unit.p_initial or 0.0 for unit in self.case.thermal]
        return float(np.maximum(most, self.p_min.max(axis=1)).clip(min=0.0).sum() + max(forced, default=0.0))

    @cached_property
    def full_discharge(self) -> Array:
        """As a column, the size of each fixed-head plant's discharge at its limit, or at the peak. Above zero."""
        output = np.minimum(np.maximum(self.p_max, -self.p_min)[self.hydro, :1], self.peak)
        flow = polynomial(np.abs(self.discharge_curve), output)
        return np.where(flow > 0, flow, 1.0)

    @cached_property
    def useful_discharge(self) -> Array:
        """Per reservoir, roughly where more discharge gains nothing: its limit, or where it alone meets the peak."""
        slope = self.surface[4, :, 0] + self.surface[2, :, 0] * self.v_initial[:, 0]
        for i, planes in self.planes.items():
            slope[i] = planes[:, 0].max()
        enough = np.divide(self.peak, slope, out=np.full_like(slope, np.inf), where=slope > 1e-200)
        return np.clip(enough, self.q_min[:, 0], self.q_max[:, 0])

    @property
    def weights(self) -> dict[str, float]:
        """The weights that are above zero."""
        return {name: weight for name, weight in self.case.weights.items() if weight}

    def with_weights(self, weights: dict[str, float]) -> "System":
        other = copy.copy(self)
        other.case = self.case.replace(weights=weights)
        return other

    def with_supply(self, supply: Array | list[float] | None) -> "System":
        """With this much of each period's demand met from outside the case, as by a store in a user's model."""
        if supply is None:
            return self
        other = copy.copy(self)
        other.demand, other.peak = self.demand - supply, self.peak
        return other

    def without_valve_points(self) -> "System":
        """Valve points change the cost, and never what is feasible."""
        return System(self.case.replace(thermal=[{**dict(unit), "valve": None} for unit in self.case.thermal]))

    @cached_property
    def power_bands(self) -> dict[int, list[tuple[float, float]]]:
        """The outputs left to each thermal unit whose prohibited zones matter."""
        return _bands([unit.prohibited_power for unit in self.case.thermal], self.p_min[:, 0], self.p_max[:, 0])

    @cached_property
    def discharge_bands(self) -> dict[int, list[tuple[float, float]]]:
        """The discharges left to each reservoir whose prohibited zones matter."""
        return _bands([p.prohibited_discharge for p in self.case.reservoir], self.q_min[:, 0], self.q_max[:, 0])

    def nonsmooth(self) -> bool:
        """Whether the case needs discrete choices."""
        return bool(self.valve_amplitude.any() or self.power_bands or self.discharge_bands or self.clipped.any())


def _bands(
    zones: list[tuple[tuple[float, float], ...]], low: Array, high: Array
) -> dict[int, list[tuple[float, float]]]:
    bands = {i: allowed_bands(float(low[i]), float(high[i]), own) for i, own in enumerate(zones) if own}
    return {i: own for i, own in bands.items() if own != [(low[i], high[i])]}
