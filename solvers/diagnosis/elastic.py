"""A model in which the demands, the water, the end volumes and the limits may give, at a price."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.typical import typical
from hydrothermal.models.violations import Violation
from hydrothermal.solvers.program.translation import Translation

BY_THE_REFEREE = "commitment"


class Give(NamedTuple):
    """One number of the case that may move in one direction. Its variable is in units of `size`."""

    constraint: str
    unit: str | None
    period: int | None
    measure: str
    sign: float
    size: float
    variable: Any
    rows: Any = None
    """For a limit that holds in every period, those rows, so that the worst period can be named."""


class Elastic:
    """Changes the model that it is given. With every give at zero it is the case again."""

    def __init__(self, system: System, model: Any, limits: bool) -> None:
        """Without `limits` only the targets give, which keeps the model as sparse as the case's own."""
        self.system, self.model = system, model
        self.gives: list[Give] = []
        self._sizes, units = typical(system), system.case.units
        self._flow, self._volume = units.flow or "flow", units.volume or "volume"
        own = [
            row
            for row in model.component_data_objects(pyo.Constraint, active=True)
            if row.parent_component().name not in model.built_in
        ]
        translation = Translation.of(model) if own else None
        scales = {} if translation is None else dict(zip(map(id, translation.constraints), translation.row_scale))
        model.give = pyo.VarList(within=pyo.NonNegativeReals, initialize=0.0)
        self._targets()
        if limits:
            self._reservoir_limits()
            self._row_limits()
            self._commitments()
            self._lines()
            self._ramps()
        for row in own:
            self._loosen(row, row.name, None, None, "", float(scales[id(row)]), np.inf)
        for objective in model.component_data_objects(pyo.Objective, active=True):
            objective.deactivate()
        model.give_price = pyo.Param(range(len(self.gives)), initialize=1.0, mutable=True)
        model.least_give = pyo.Objective(
            expr=sum(model.give_price[i] * give.variable for i, give in enumerate(self.gives))
        )

    def _give(
        self,
        constraint: str,
        unit: str | None,
        period: int | None,
        measure: str,
        sign: float,
        size: float,
        room: float,
        rows: Any = None,
    ) -> Any:
        variable = self.model.give.add()
        variable.setub(room / size)
        self.model.scaling_factor[variable] = 1.0
        self.gives.append(Give(constraint, unit, period, measure, sign, size, variable, rows))
        return sign * size * variable

    def _loosen(
        self, row: Any, constraint: str, unit: str | None, period: int | None, measure: str, size: float, room: float
    ) -> None:
        """Let a row's right-hand side rise freely, or fall by up to `room`."""
        if not row.active:
            return
        moved = sum(
            self._give(constraint, unit, period, measure, sign, size, most) for sign, most in ((1, np.inf), (-1, room))
        )
        low, body, high = row.to_bounded_expression()
        row.set_value(body - moved == high if row.equality else (low, body - moved, high))

    def _targets(self) -> None:
        system, model, sizes = self.system, self.model, self._sizes
        for (bus, t), row in model.bus_balance.items() if system.grid else ():
            room = np.inf if system.case.deficit_cost is None or pyo.value(model.bus_demand[bus, t]) <= 0 else 0.0
            self._loosen(row, "balance", bus, t, "MW", system.scale.peak, room)
        for t, row in () if system.grid else model.balance.items():
            room = max(system.demand[t - 1] - np.minimum(system.p_min[:, t - 1], 0.0).sum(), 0.0) + abs(
                system.losses.B00
            )
            self._loosen(
                row, "balance", None, t, "MW", system.scale.peak, room if system.case.deficit_cost is None else 0.0
            )
        for i, store in enumerate(system.case.storage, system.storage.start):
            if store.e_final is not None:
                size = sizes.power[i] * system.hours.mean()
                self._loosen(model.final_energy[store.name], "e_final", store.name, None, "MWh", size, store.e_final)
        for (name, t), row in model.requirement.items() if system.case.reserve else ():
            if row.active:
                row.set_value(
                    row.body - self._give("requirement", name, t, "MW", -1, system.scale.peak, row.lb) >= row.lb
                )
        for name, cap in system.case.caps.items():
            if (row := model.cap[name]).active:
                size = max(abs(cap), abs(pyo.value(row.body, exception=False) or 0.0)) or 1.0
                row.set_value(row.body - self._give("caps", name, None, name, 1, size, np.inf) <= cap)
        horizon = system.volume_per_flow_hour * system.hours.sum()
        for i, plant in enumerate(system.case.hydro):
            full = float(system.scale.full_discharge[i, 0]) * horizon
            self._loosen(
                model.water_use[plant.name], "water", plant.name, None, self._volume, full, system.fixed_head.water[i]
            )
        for i, stored in enumerate(system.case.reservoir):
            if (
                stored.power_points
                and stored.power_points[0][0] > 0
                and (row := model.water_balance[stored.name, 1]).active
            ):
                more = self._give("v_initial", stored.name, None, self._volume, 1, sizes.volume[i], np.inf)
                row.set_value(row.body - more == row.upper)  # the table's least flow is no limit that could give
            for family, key in ((model.final_volume, "v_final"), (model.turbine_water, "water")):
                if stored.name in family:
                    self._loosen(
                        family[stored.name], key, stored.name, None, self._volume, sizes.volume[i], getattr(stored, key)
                    )

    def _reservoir_limits(self) -> None:
        system, model, sizes = self.system, self.model, self._sizes
        for i, plant in enumerate(system.case.reservoir):
            self._bounds(plant, model.volume, "v", self._volume, sizes.volume[i])
            if not (
                plant.prohibited_discharge or system.production.clipped[i]
            ):  # the bands and big-M rows hold these limits too
                first = len(self.gives)
                self._bounds(plant, model.discharge, "q", self._flow, sizes.discharge[i])
                self._reserve_discharges(plant, self.gives[first:])
                self._bounds(plant, model.power, "p", "MW", sizes.power[system.reservoir][i])
        for plant, size in zip(system.case.reservoir, sizes.spill) if not system.production.clipped.any() else ():
            self._bounds(plant, model.spill, "spill", self._flow, size)
        for store, size in zip(system.case.storage, sizes.power[system.storage]):
            self._bounds(store, model.energy, "e", "MWh", size * system.hours.mean())

    def _bounds(self, unit: Any, variable: Any, prefix: str, measure: str, size: float) -> None:
        """The bounds that are the case's own limits become rows that may give. An outage's do not."""
        series = self.system.case.series
        out = series(unit.outage if prefix in ("p", "q") else False)
        for key, sign in ((f"{prefix}_min", -1), (f"{prefix}_max", 1)):
            given = enumerate(series(getattr(unit, key, None)), 1)
            limits = {t: own for t, own in given if own not in (None, np.inf) and not out[t - 1] and (own or sign > 0)}
            entries = {t: variable[unit.name, t] for t in limits}
            if limits and all(entries[t].bounds[sign > 0] == limit for t, limit in limits.items()):
                sides = {t: (entries[t], limit) for t, limit in limits.items()}
                self._limit(key, unit.name, measure, sign, size, np.inf if sign > 0 else max(limits.values()), sides)
                for entry in entries.values():
                    entry.setub(None) if sign > 0 else entry.setlb(0.0)

    def _reserve_discharges(self, plant: Any, gives: list[Give]) -> None:
        """The discharge that would deliver a reserve has the plant's limits, and so gives with them."""
        model, series = self.model, self.system.case.series
        entries = model.reserve_discharge.items() if gives and "reserve_discharge" in model.built_in else ()
        if not (flows := [(t, flow) for (name, _, t), flow in entries if name == plant.name]):
            return
        model.add_component(f"elastic_limit_{len(self.gives)}_of_reserves", rows := pyo.ConstraintList())
        for give in gives:
            limits = series(getattr(plant, give.constraint))
            for t, flow in flows:
                if t in give.rows and flow.bounds[give.sign > 0] == limits[t - 1]:
                    rows.add(give.sign * (flow - limits[t - 1]) <= give.size * give.variable)
                    flow.setub(None) if give.sign > 0 else flow.setlb(0.0)

    def _row_limits(self) -> None:
        system, model = self.system, self.model
        families = [("group_limit", "group", "MW", group.name, system.scale.peak) for group in system.case.group]
        families += [("outflow", "outflow", self._flow, *own) for own in zip(model.reservoirs, self._sizes.spill)]
        for family, prefix, measure, name, size in (own for own in families if own[0] in model.built_in):
            every = model.component(family)
            rows = {t: every[name, t] for t in model.periods if (name, t) in every and every[name, t].active}
            for key, sign in ((f"{prefix}_min", -1), (f"{prefix}_max", 1)):
                limits = {t: row.ub if sign > 0 else row.lb for t, row in rows.items()}
                if sides := {t: (rows[t].body, limit) for t, limit in limits.items() if limit is not None}:
                    self._limit(key, name, measure, sign, size, np.inf, sides)
            for row in rows.values():
                row.deactivate()

    def _lines(self) -> None:
        """With no `reverse_limit`, `limit` holds both ways, and so gives both ways."""
        model, system = self.model, self.system
        for line in system.case.line:
            flows = {t: model.flow[line.name, t] for t, out in enumerate(system.case.series(line.outage), 1) if not out}
            ahead = {t: (flow, flow.ub) for t, flow in flows.items() if flow.ub is not None}
            back = {t: (-flow, -flow.lb) for t, flow in flows.items() if flow.lb is not None}
            both = {"limit": ahead | {-t: side for t, side in back.items()}}
            for key, sides in (both if line.reverse_limit is None else {"limit": ahead, "reverse_limit": back}).items():
                if sides and getattr(line, key) is not None:
                    self._limit(key, line.name, "MW", 1, system.scale.peak, np.inf, sides)
                    for t in sides:
                        flows[abs(t)].setub(None) if key == "limit" and t > 0 else flows[abs(t)].setlb(None)
            for key, sign in (("angle_min", -1), ("angle_max", 1)):
                if (limit := getattr(line, key)) is not None and line.reactance and flows:
                    degrees = float(np.degrees(line.reactance / system.case.base_mva))
                    sides = {t: (degrees * flow + line.shift, limit) for t, flow in flows.items()}
                    self._limit(key, line.name, "degrees", sign, abs(degrees) * system.scale.peak, np.inf, sides)
        if system.grid:
            model.angle_limit.deactivate()

    def _commitments(self) -> None:
        """These gives only let a schedule break a rule. The verifier then says by how many hours or MW."""
        model, system = self.model, self.system
        model.add_component(f"elastic_limit_{len(self.gives)}_of_commitments", bounds := pyo.ConstraintList())
        for name, (row, commitment) in zip(system.owners(("committed",)), system.commitment.units.items()):
            for t in model.periods:
                for key in ("min_up", "min_down"):
                    rows = model.component(key)
                    if getattr(commitment, key) and (name, t) in rows and (own := rows[name, t]).active:
                        own.set_value(own.body - self._give(BY_THE_REFEREE, name, t, "h", 1, 1.0, np.inf) <= own.ub)
                on = model.on[name, t]
                if on.lb == 1 and system.case.series(system.ramping_units[row].must_run)[t - 1]:  # type: ignore[union-attr]
                    on.setlb(0)
                    bounds.add(on + self._give(BY_THE_REFEREE, name, t, "h", 1, 1.0, 1.0) >= 1)
            if commitment.initial_hours > 0 and (stop := model.stop[name, 1]).ub == 0:
                stop.setub(1)
                bounds.add(stop <= self._give(BY_THE_REFEREE, name, 1, "h", 1, 1.0, 1.0))

    def _limit(
        self, key: str, unit: str, measure: str, sign: int, size: float, room: float, sides: dict[int, Any]
    ) -> None:
        """One give for a limit in all periods, since the case mostly has one number for it."""
        rows = pyo.Constraint(list(sides))
        self.model.add_component(f"elastic_limit_{len(self.gives)}", rows)
        moved = self._give(key, unit, None, measure, sign, size, room, rows)
        for t, (body, limit) in sides.items():
            rows[t] = sign * (body - moved - limit) <= 0

    def _ramps(self) -> None:
        model, system = self.model, self.system
        for i, unit in enumerate(system.ramping_units):
            rows = {t: model.ramp[unit.name, t] for t in model.periods if (unit.name, t) in model.ramp}
            for key, sign in (("ramp_up", 1), ("ramp_down", -1)) if rows else ():
                if (limit := getattr(unit, key)) is not None:
                    rates = {t: (sign * row.body / model.hours[t], limit) for t, row in rows.items()}
                    self._limit(key, unit.name, "MW/h", 1, self._sizes.power[i] / system.hours.mean(), np.inf, rates)
            for row in rows.values():
                row.deactivate()

    def relaxations(self, amounts: Array, schedule: Schedule) -> list[Violation]:
        """The gives that are above zero. The model must hold the point's values."""
        found = []
        for give, amount in zip(self.gives, amounts.tolist()):
            if amount > 0 and give.constraint != BY_THE_REFEREE:
                period = give.period
                if give.rows is not None:
                    period = abs(min(give.rows.items(), key=lambda own: own[1].uslack())[0])
                size = float(amount * give.size)
                change = give.sign * size if give.measure else None
                found.append(Violation(give.constraint, give.unit, period, size, give.measure, change))
        return found + self._broken_rules(schedule)

    def _broken_rules(self, schedule: Schedule) -> list[Violation]:
        """The worst miss of each unit's minimum times and limits, and every period in which it must run."""
        worst: dict[Any, Violation] = {}
        for miss in self.system.verify(schedule).violations() if self.system.commitment.units else ():
            if miss.constraint in ("min_up", "min_down", "shutdown_limit", "must_run"):
                key = miss.constraint, miss.unit, miss.period if miss.constraint == "must_run" else None
                if key not in worst or miss.amount > worst[key].amount:
                    worst[key] = replace(miss, change=miss.change or -1.0)
        return list(worst.values())
