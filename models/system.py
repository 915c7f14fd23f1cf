"""A case as arrays, with expected values in place of the coefficients where the case is uncertain.

Arrays over units and periods are shaped (unit, period), with any batch axes in front. A value per unit is a column.
A reservoir's limits are columns too, unless one of them changes by period.
"""

import copy
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema import quantities
from hydrothermal.data.schema.commitment import Commitment
from hydrothermal.data.schema.plants import Hydro, Reservoir, Thermal
from hydrothermal.data.schema.raw import KINDS
from hydrothermal.models import limits, river, scaling
from hydrothermal.models.arrays import Array, allowed_bands, by_period, coefficients, column, polynomial
from hydrothermal.models.grid import Grid
from hydrothermal.models.moments import Moments
from hydrothermal.models.verifier.reading import Reading

HEAD_SHARE = {"end": 1.0, "mean": 0.5, "start": 0.0}
SURFACE_TERMS = ("v2", "q2", "vq", "v", "q", "constant")


class System:
    """The numbers of a case. `thermal`, `hydro` and so on are the slices of each kind among all units."""

    def __init__(self, case: Case, least_peak: float = 0.0) -> None:
        self.case, self._least_peak = case, least_peak
        self.reading = Reading(case)
        """The verifier's own, which is made from the case alone."""
        self.demand: Array = np.array(case.demand)
        self.hours: Array = self._series(case.hours)
        self.periods = len(self.demand)
        self.names = [plant.name for plant in case.plants]
        ends = pairwise(accumulate((len(getattr(case, kind)) for kind in KINDS), initial=0))
        kinds = {kind: slice(*own) for kind, own in zip(KINDS, ends)}
        self.thermal, self.hydro, self.reservoir, self.wind, self.renewable, self.pump, self.storage, self.market = (
            kinds.values()
        )
        self.available: Array = by_period(case.plants, "outage") + np.zeros(self.periods) == 0
        self.p_min, self.p_max = limits.outputs(case, kinds, self.available)
        self.operated = case.format > 1
        """Whether the case has anything of an operator's day, which the papers' own searches do not know."""
        self.volume_per_flow_hour = case.volume_per_flow_hour
        self.grid = Grid(case) if case.bus else None
        self.moments = Moments(case)
        self._read_curves()
        self._read_losses()
        self._read_reservoirs()
        self._read_commitment()
        self.risk: Array | None = self.moments.covariance() if case.uncertainty else None

    def _series(self, value: float | tuple[float, ...]) -> Array:
        return np.full(len(self.demand), value, dtype=float)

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
        self.first_valve_point: Array = np.where(self.valve_amplitude > 0, by_period(case.thermal, "p_min")[:, :1], 0.0)
        self.valve_origin: Array = self.first_valve_point * self.available[self.thermal]
        """By period, the output from which the model counts valve points. In an outage that is zero."""
        self.cost_tables = {i: np.array(unit.cost_points).T for i, unit in enumerate(case.thermal) if unit.cost_points}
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
        self.v_min: Array = by_period(plants, "v_min")
        self.v_max: Array = by_period(plants, "v_max")
        self.v_final: Array = column(plants, "v_final", np.nan)
        self.q_min, self.q_max = limits.discharges(self.case, self.available[self.reservoir])
        self.outflow_min, self.outflow_max = by_period(plants, "outflow_min"), by_period(plants, "outflow_max")
        self.spill_max: Array = by_period(plants, "spill_max")
        self.water: Array = column(plants, "water", np.nan)
        self.end_value: Array = column(plants, "end_value", 0.0)
        self.head_share: Array = np.array([HEAD_SHARE[plant.head_volume] for plant in plants]).reshape(-1, 1)
        self.surface: Array = np.array([column([p.power for p in plants], term, 0.0) for term in SURFACE_TERMS])
        self.planes: dict[int, Array] = {
            i: np.array([[plane.q, plane.v, plane.spill, plane.constant] for plane in plant.planes])
            for i, plant in enumerate(plants)
            if plant.planes
        }
        self.power_tables = {i: _power_table(plant) for i, plant in enumerate(plants) if plant.power_points}
        # A plant that must produce cannot be clipped, and a table is clipped already.
        clipped = [p.negative_power == "clip" and np.min(p.p_min) <= 0 and not p.power_points for p in plants]
        self.clipped: Array = np.array(clipped, dtype=bool).reshape(-1, 1)
        self.reaches = river.reaches(self.case, self.hours) if plants else []

    def _read_commitment(self) -> None:
        """A committed unit's limits are widened to hold zero. `while_on` keeps its own."""
        units: Any = self.ramped
        self.commitments: dict[int, Commitment] = {
            row: unit.commitment for row, unit in enumerate(units) if getattr(unit, "commitment", None)
        }
        self.while_on = limits.Limits(self.p_min, self.p_max, self.q_min, self.q_max)
        if self.commitments:
            may_stop = np.isin(np.arange(len(self.names)), list(self.commitments))[:, None]
            self.p_min = np.where(may_stop, np.minimum(self.p_min, 0.0), self.p_min)
            self.p_max = np.where(may_stop, np.maximum(self.p_max, 0.0), self.p_max)
            self.q_min = np.where(may_stop[self.reservoir], 0.0, self.q_min)

    def as_committed(self, on: Array) -> "System":
        """With each unit that is off taken as out of service, and each that is on within its own limits."""
        other = copy.copy(self)
        other.available, other.peak = self.available.copy(), self.peak
        other.available[list(self.commitments)] &= on > 0.5
        running = [other.available] * 2 + [other.available[self.reservoir]] * 2
        own = (np.where(where, limit, 0.0) for where, limit in zip(running, self.while_on))
        other.p_min, other.p_max, other.q_min, other.q_max = own
        other.useful_discharge = self.useful_discharge
        return other

    @cached_property
    def may_be_idle(self) -> Array:
        """By unit."""
        return ~self.available.all(axis=1) | np.isin(np.arange(len(self.names)), list(self.commitments))

    @cached_property
    def holdings(self) -> tuple[Array, Array]:
        """For each row of `reserve`, its product and its unit."""
        rows, thermal = {name: row for row, name in enumerate(self.names)}, self.names[self.thermal]
        pairs = [(i, rows[name]) for i, one in enumerate(self.case.reserve) for name in one.units or thermal]
        products, units = np.array(pairs, dtype=int).reshape(-1, 2).T
        return products, units

    @property
    def ramped(self) -> tuple[Thermal | Hydro | Reservoir, ...]:
        """The plants that may have ramps. They are the first of all units."""
        return (*self.case.thermal, *self.case.hydro, *self.case.reservoir)

    @cached_property
    def reaches_from(self) -> list[list[river.Reach]]:
        found: list[list[river.Reach]] = [[] for _ in self.case.reservoir]
        for reach in self.reaches:
            found[reach.source].append(reach)
        return found

    @cached_property
    def pumped_max(self) -> Array:
        return np.where(self.available[self.pump], by_period(self.case.pump, "q_max"), 0.0)

    @cached_property
    def pump_links(self) -> Array:
        """By reservoir and pump: 1 at the target, and −1 at the source."""
        links, names = np.zeros((len(self.case.reservoir), len(self.case.pump))), self.names[self.reservoir]
        for i, pump in enumerate(self.case.pump):
            links[[names.index(pump.target), names.index(pump.source)], i] = 1, -1
        return links

    def pumped_range(self, most: Array) -> tuple[Array, Array]:
        """By reservoir, the most that pumps with these limits take from it, as a negative flow, and bring to it."""
        taken, brought = (np.where((self.pump_links == end)[..., None], most, 0.0).sum(axis=1) for end in (-1, 1))
        return -taken, brought

    @cached_property
    def cuts(self) -> tuple[Array, Array]:
        """The constants of the future cost, and its slopes by cut and reservoir."""
        cuts, names = self.case.future_cost, self.names[self.reservoir]
        slopes = np.array([[cut.slopes.get(name, 0.0) for name in names] for cut in cuts])
        return column(cuts, "constant")[:, 0], slopes.reshape(len(cuts), len(names))

    @property
    def most_deficit(self) -> Array:
        """By period."""
        if self.case.deficit_cost is None:
            return np.zeros(self.periods)
        return self.grid.demand.clip(min=0.0).sum(axis=0) if self.grid else self.demand.clip(min=0.0)

    def running_hours(self, objective: str) -> Array:
        """By thermal unit and period, what its hourly cost or emission is multiplied by."""
        hours = self.hours * self.available[self.thermal]
        return hours * by_period(self.case.thermal, "cost_factor") if objective == "cost" else hours

    def owners(self, kinds: tuple[str, ...]) -> list[str]:
        return quantities.owners(self.case, kinds)

    def shape(self, kinds: tuple[str, ...]) -> tuple[int, ...]:
        """Of a quantity that units of these kinds have. With no kinds, it is the whole system's."""
        return (len(self.owners(kinds)), self.periods) if kinds else (self.periods,)

    def measure(self, kind: str) -> str:
        """What the case calls its `flow` or `volume`."""
        return getattr(self.case.units, kind, None) or kind

    @cached_property
    def peak(self) -> float:
        """The power that moves in the system, in MW: the greatest demand, or what exports can add to it."""
        return max(scaling.peak(self), self._least_peak)

    @cached_property
    def flow_scale(self) -> float:
        return scaling.flow(self)

    @cached_property
    def full_discharge(self) -> Array:
        """As a column, the size of each fixed-head plant's discharge at its limit, or at the peak. Above zero."""
        output = np.minimum(np.maximum(self.p_max, -self.p_min)[self.hydro].max(axis=1, keepdims=True), self.peak)
        flow = polynomial(np.abs(self.discharge_curve), output)
        return np.where(flow > 0, flow, 1.0)

    @cached_property
    def useful_discharge(self) -> Array:
        """Per reservoir, roughly where more discharge gains nothing: its limit, or where it alone meets the peak."""
        slope = scaling.output_per_flow(self)
        enough = np.divide(self.peak, slope, out=np.full_like(slope, np.inf), where=slope > 1e-200)
        return np.clip(enough, self.q_min.max(axis=1), self.q_max.max(axis=1))

    @property
    def weights(self) -> dict[str, float]:
        """The weights that are above zero."""
        return {name: weight for name, weight in self.case.weights.items() if weight}

    def with_weights(self, weights: dict[str, float]) -> "System":
        other = copy.copy(self)
        other.case = self.case.replace(weights=weights)
        other.reading = self.reading.with_weights(other.case.weights)
        return other

    def with_supply(self, supply: Array | list[float] | None) -> "System":
        """With this much of each period's demand met from outside the case, as by a store in a user's model."""
        if supply is None:
            return self
        other = copy.copy(self)
        other.demand, other.peak = self.demand - supply, self.peak
        other.reading = self.reading.with_supply(supply)
        return other

    def until(self, done: int) -> "System":
        """In which only the first periods take time, and so count towards a total."""
        other = copy.copy(self)
        other.hours = self.hours * (np.arange(self.periods) < done)
        return other

    def without_valve_points(self) -> "System":
        """Valve points change the cost, and not what is feasible, unless the cost has a cap."""
        if "cost" in self.case.caps:
            return self
        return System(self.case.replace(thermal=[{**dict(unit), "valve": None} for unit in self.case.thermal]))

    @cached_property
    def power_bands(self) -> dict[int, list[tuple[float, float]]]:
        """The outputs left to each thermal unit whose prohibited zones matter."""
        zones = [unit.prohibited_power for unit in self.case.thermal]
        return _bands(zones, *self.while_on[:2], self.available, self.may_be_idle)

    @cached_property
    def discharge_bands(self) -> dict[int, list[tuple[float, float]]]:
        """The discharges left to each reservoir whose prohibited zones matter."""
        zones = [plant.prohibited_discharge for plant in self.case.reservoir]
        return _bands(zones, *self.while_on[2:], self.available[self.reservoir], self.may_be_idle[self.reservoir])

    def branches(self) -> bool:
        """Whether a proof may need a search among discrete choices."""
        case = self.case
        lossy = any(store.charge_efficiency * store.discharge_efficiency < 1 for store in case.storage)
        bent = any((np.diff(np.diff(y) / np.diff(x)) < 0).any() for x, y in self.cost_tables.values())
        cornered = any(table.shape[1] > 2 for table in self.power_tables.values())
        return (
            self.nonsmooth()
            or bool(self.commitments)
            or lossy
            or bent
            or cornered
            or any(pump.reversible for pump in case.pump)
        )

    def nonsmooth(self) -> bool:
        """Whether the case has valve points, zones or clipping."""
        return bool(self.valve_amplitude.any() or self.power_bands or self.discharge_bands or self.clipped.any())


def _power_table(plant: Reservoir) -> Array:
    flow, output = np.array(plant.power_points).T
    if plant.negative_power == "clip":
        crossing = np.flatnonzero(output[:-1] * output[1:] < 0)
        zeros = flow[crossing] - output[crossing] * np.diff(flow)[crossing] / np.diff(output)[crossing]
        flow, output = np.insert(flow, crossing + 1, zeros), np.insert(output.clip(min=0.0), crossing + 1, 0.0)
    return np.array([flow, output])


def _bands(
    zones: list[tuple[tuple[float, float], ...]], low: Array, high: Array, available: Array, may_be_idle: Array
) -> dict[int, list[tuple[float, float]]]:
    """Over the widest limits of any period. A unit that may be idle has a band that holds zero."""
    found = {}
    for i, own in enumerate(zones):
        if own and available[i].any():
            least, most = (np.broadcast_to(side[i], available[i].shape)[available[i]] for side in (low, high))
            bands = allowed_bands(*(ends := (float(least.min()), float(most.max()))), own)
            if bands != [ends]:
                idle = bool(may_be_idle[i]) and not any(start <= 0 <= end for start, end in bands)
                found[i] = sorted(bands + [(0.0, 0.0)] * idle)
    return found
