"""The elastic model, in which the demands, the water, the end volumes and the limits have penalised slacks.

See Chinneck, "Feasibility and Infeasibility in Optimization", on elastic programming.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from hydrothermal.data.pyomo_types import Constraint, Expression, Model, Variable
from hydrothermal.data.schema import turbines
from hydrothermal.models.arrays import Array
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.models.typical import typical
from hydrothermal.models.violations import Violation
from hydrothermal.solvers.program.translation import Translation

COMMITMENT_RULE = "commitment"
"""Marks a slack that only lets a schedule break a commitment rule. The verifier measures the violation."""
_LEAST_LEVEL_RAMP = 0.1
"""Metres per hour. The slack of a level ramp is measured against its limit, or against this if that is smaller."""


class Slack(NamedTuple):
    """One number of the case that may move in one direction. Its variable is in units of `size`."""

    constraint: str
    unit: str | None
    period: int | None
    measure: str
    sign: float
    size: float
    variable: Variable
    rows: Constraint = None
    """For a limit that holds in every period, those rows, so that the worst period can be named."""


class ElasticModel:
    """Adds slacks to the given model, in place. With every slack at zero, it is the original model."""

    def __init__(self, system: System, model: Model, limits: bool) -> None:
        """Without `limits`, only the targets get slacks, which keeps the model as sparse as the original."""
        self.system, self.model = system, model
        self.slacks: list[Slack] = []
        self._sizes, units = typical(system), system.case.units
        self._flow, self._volume = units.flow or "flow", units.volume or "volume"
        user_rows = [
            row
            for row in model.component_data_objects(pyo.Constraint, active=True)
            if row.parent_component().name not in model.built_in
        ]
        translation = Translation.of(model) if user_rows else None
        scales = {} if translation is None else dict(zip(map(id, translation.constraints), translation.row_scale))
        model.elastic_slack = pyo.VarList(within=pyo.NonNegativeReals, initialize=0.0)
        self._relax_targets()
        if limits:
            self._relax_reservoir_limits()
            self._relax_row_limits()
            self._relax_commitments()
            self._relax_lines()
            self._relax_ramps()
            self._relax_river_ramps()
        for row in user_rows:
            self._relax_row(row, row.name, None, None, "", float(scales[id(row)]), np.inf)
        for objective in model.component_data_objects(pyo.Objective, active=True):
            objective.deactivate()
        # Each solve replaces this objective with one that has other weights.
        model.elastic_weight = pyo.Param(range(len(self.slacks)), initialize=1.0, mutable=True)
        model.elastic_objective = pyo.Objective(
            expr=sum(model.elastic_weight[i] * slack.variable for i, slack in enumerate(self.slacks))
        )

    def _slack(
        self,
        constraint: str,
        unit: str | None,
        period: int | None,
        measure: str,
        sign: float,
        size: float,
        max_change: float,
        rows: Constraint | None = None,
    ) -> Expression:
        """Add a slack of at most `max_change`, and return the signed change that it makes."""
        variable = self.model.elastic_slack.add()
        variable.setub(max_change / size)
        self.model.scaling_factor[variable] = 1.0
        self.slacks.append(Slack(constraint, unit, period, measure, sign, size, variable, rows))
        return sign * size * variable

    def _relax_row(
        self,
        row: Constraint,
        constraint: str,
        unit: str | None,
        period: int | None,
        measure: str,
        size: float,
        max_change: float,
    ) -> None:
        """Let a row's right-hand side rise freely, or fall by up to `max_change`."""
        if not row.active:
            return
        moved = sum(
            self._slack(constraint, unit, period, measure, sign, size, most)
            for sign, most in ((1, np.inf), (-1, max_change))
        )
        low, body, high = row.to_bounded_expression()
        row.set_value(body - moved == high if row.equality else (low, body - moved, high))

    def _relax_targets(self) -> None:
        system, model, sizes = self.system, self.model, self._sizes
        for (bus, t), row in model.bus_balance.items() if system.grid else ():
            max_change = np.inf if system.case.deficit_cost is None or pyo.value(model.bus_demand[bus, t]) <= 0 else 0.0
            self._relax_row(row, "balance", bus, t, "MW", system.scale.peak, max_change)
        for t, row in () if system.grid else model.balance.items():
            max_change = max(system.demand[t - 1] - np.minimum(system.p_min[:, t - 1], 0.0).sum(), 0.0) + abs(
                system.losses.B00
            )
            self._relax_row(
                row,
                "balance",
                None,
                t,
                "MW",
                system.scale.peak,
                max_change if system.case.deficit_cost is None else 0.0,
            )
        for i, unit in enumerate(system.case.storage, system.storage.start):
            if unit.e_final is not None:
                size = sizes.power[i] * system.hours.mean()
                self._relax_row(model.final_energy[unit.name], "e_final", unit.name, None, "MWh", size, unit.e_final)
        for (name, t), row in model.requirement.items() if system.case.reserve else ():
            if row.active:
                row.set_value(
                    row.body - self._slack("requirement", name, t, "MW", -1, system.scale.peak, row.lb) >= row.lb
                )
        for name, cap in system.case.caps.items():
            if (row := model.cap[name]).active:
                size = max(abs(cap), abs(pyo.value(row.body, exception=False) or 0.0)) or 1.0
                row.set_value(row.body - self._slack("caps", name, None, name, 1, size, np.inf) <= cap)
        horizon = system.volume_per_flow_hour * system.hours.sum()
        for i, plant in enumerate(system.case.hydro):
            full = float(system.scale.full_discharge[i, 0]) * horizon
            self._relax_row(
                model.water_use[plant.name], "water", plant.name, None, self._volume, full, system.fixed_head.water[i]
            )
        for i, reservoir in enumerate(system.case.reservoir):
            if (
                reservoir.power_points
                and reservoir.power_points[0][0] > 0
                and (row := model.water_balance[reservoir.name, 1]).active
            ):
                more = self._slack("v_initial", reservoir.name, None, self._volume, 1, sizes.volume[i], np.inf)
                row.set_value(row.body - more == row.upper)  # the table's least flow is not a limit that can be relaxed
            for family, key in ((model.final_volume, "v_final"), (model.turbine_water, "water")):
                if reservoir.name in family:
                    self._relax_row(
                        family[reservoir.name],
                        key,
                        reservoir.name,
                        None,
                        self._volume,
                        sizes.volume[i],
                        getattr(reservoir, key),
                    )

    def _relax_reservoir_limits(self) -> None:
        system, model, sizes = self.system, self.model, self._sizes
        for i, plant in enumerate(system.case.reservoir):
            self._relax_bounds(plant, model.volume, "v", self._volume, sizes.volume[i])
            # With zones or clipping, the bands and big-M rows hold these limits too, so they cannot be relaxed.
            if not (plant.prohibited_discharge or system.production.clipped[i]):
                first = len(self.slacks)
                self._relax_bounds(plant, model.discharge, "q", self._flow, sizes.discharge[i])
                self._relax_reserve_discharges(plant, self.slacks[first:])
                self._relax_bounds(plant, model.power, "p", "MW", sizes.power[system.reservoir][i])
        for plant, size in zip(system.case.reservoir, sizes.spill) if not system.production.clipped.any() else ():
            self._relax_bounds(plant, model.spill, "spill", self._flow, size)
        for unit, size in zip(system.case.storage, sizes.power[system.storage]):
            self._relax_bounds(unit, model.energy, "e", "MWh", size * system.hours.mean())

    def _relax_bounds(self, unit: Any, variable: Variable, prefix: str, measure: str, size: float) -> None:
        """Turn the bounds that are limits of the case into rows with a slack. Bounds set by an outage stay."""
        series = self.system.case.series
        out = series(unit.outage if prefix in ("p", "q") else False)
        for key, sign in ((f"{prefix}_min", -1), (f"{prefix}_max", 1)):
            given = enumerate(series(getattr(unit, key, None)), 1)
            limits = {t: x for t, x in given if x not in (None, np.inf) and not out[t - 1] and (x or sign > 0)}
            entries = {t: variable[unit.name, t] for t in limits}
            if limits and all(entries[t].bounds[sign > 0] == limit for t, limit in limits.items()):
                sides = {t: (entries[t], limit) for t, limit in limits.items()}
                self._relax_limit(
                    key, unit.name, measure, sign, size, np.inf if sign > 0 else max(limits.values()), sides
                )
                for entry in entries.values():
                    entry.setub(None) if sign > 0 else entry.setlb(0.0)

    def _relax_reserve_discharges(self, plant: Any, slacks: list[Slack]) -> None:
        """The discharge that would deliver a reserve has the plant's limits, and so shares their slacks."""
        model, series = self.model, self.system.case.series
        entries = model.reserve_discharge.items() if slacks and "reserve_discharge" in model.built_in else ()
        if not (flows := [(t, flow) for (name, _, t), flow in entries if name == plant.name]):
            return
        model.add_component(f"elastic_limit_{len(self.slacks)}_of_reserves", rows := pyo.ConstraintList())
        for slack in slacks:
            limits = series(getattr(plant, slack.constraint))
            for t, flow in flows:
                if t in slack.rows and flow.bounds[slack.sign > 0] == limits[t - 1]:
                    rows.add(slack.sign * (flow - limits[t - 1]) <= slack.size * slack.variable)
                    flow.setub(None) if slack.sign > 0 else flow.setlb(0.0)

    def _relax_row_limits(self) -> None:
        system, model = self.system, self.model
        families = [("group_limit", "group", "MW", group.name, system.scale.peak) for group in system.case.group]
        families += [("outflow", "outflow", self._flow, *pair) for pair in zip(model.reservoirs, self._sizes.spill)]
        for family, prefix, measure, name, size in (one for one in families if one[0] in model.built_in):
            every = model.component(family)
            rows = {t: every[name, t] for t in model.periods if (name, t) in every and every[name, t].active}
            for key, sign in ((f"{prefix}_min", -1), (f"{prefix}_max", 1)):
                limits = {t: row.ub if sign > 0 else row.lb for t, row in rows.items()}
                if sides := {t: (rows[t].body, limit) for t, limit in limits.items() if limit is not None}:
                    self._relax_limit(key, name, measure, sign, size, np.inf, sides)
            for row in rows.values():
                row.deactivate()

    def _relax_lines(self) -> None:
        """With no `reverse_limit`, `limit` holds both ways, and so has one slack for both."""
        model, system = self.model, self.system
        for line in system.case.line:
            flows = {t: model.flow[line.name, t] for t, out in enumerate(system.case.series(line.outage), 1) if not out}
            forward = {t: (flow, flow.ub) for t, flow in flows.items() if flow.ub is not None}
            backward = {t: (-flow, -flow.lb) for t, flow in flows.items() if flow.lb is not None}
            both = {"limit": forward | {-t: side for t, side in backward.items()}}
            for key, sides in (
                both if line.reverse_limit is None else {"limit": forward, "reverse_limit": backward}
            ).items():
                if sides and getattr(line, key) is not None:
                    self._relax_limit(key, line.name, "MW", 1, system.scale.peak, np.inf, sides)
                    for t in sides:
                        flows[abs(t)].setub(None) if key == "limit" and t > 0 else flows[abs(t)].setlb(None)
            for key, sign in (("angle_min", -1), ("angle_max", 1)):
                if (limit := getattr(line, key)) is not None and line.reactance and flows:
                    degrees = float(np.degrees(line.reactance / system.case.base_mva))
                    sides = {t: (degrees * flow + line.shift, limit) for t, flow in flows.items()}
                    self._relax_limit(key, line.name, "degrees", sign, abs(degrees) * system.scale.peak, np.inf, sides)
        if system.grid:
            model.angle_limit.deactivate()

    def _relax_commitments(self) -> None:
        """Let a schedule break the minimum times, `must_run` and the shut-down limit."""
        model, system = self.model, self.system
        model.add_component(f"elastic_limit_{len(self.slacks)}_of_commitments", bounds := pyo.ConstraintList())
        units: list[Any] = [system.ramping_units[row] for row in system.commitment.units]
        for unit in (*units, *turbines.expanded(system.case)):
            name, commitment, must_run = unit.name, unit.commitment, system.case.series(unit.must_run)
            for t in model.periods:
                for key in ("min_up", "min_down"):
                    rows = model.component(key)
                    if commitment and getattr(commitment, key) and (name, t) in rows and (rule := rows[name, t]).active:
                        rule.set_value(
                            rule.body - self._slack(COMMITMENT_RULE, name, t, "h", 1, 1.0, np.inf) <= rule.ub
                        )
                on = model.on[name, t]
                if on.lb == 1 and must_run[t - 1]:
                    on.setlb(0)
                    bounds.add(on + self._slack(COMMITMENT_RULE, name, t, "h", 1, 1.0, 1.0) >= 1)
            if commitment and commitment.initial_hours > 0 and (stop := model.stop[name, 1]).ub == 0:
                stop.setub(1)
                bounds.add(stop <= self._slack(COMMITMENT_RULE, name, 1, "h", 1, 1.0, 1.0))

    def _relax_limit(
        self,
        key: str,
        unit: str,
        measure: str,
        sign: int,
        size: float,
        max_change: float,
        sides: dict[int, tuple[Expression, float]],
    ) -> None:
        """Add one slack for a limit in all periods, since the case usually has one number for it."""
        rows = pyo.Constraint(list(sides))
        self.model.add_component(f"elastic_limit_{len(self.slacks)}", rows)
        moved = self._slack(key, unit, None, measure, sign, size, max_change, rows)
        for t, (body, limit) in sides.items():
            rows[t] = sign * (body - moved - limit) <= 0

    def _relax_ramps(self) -> None:
        model, system = self.model, self.system
        for i, unit in enumerate(system.ramping_units):
            rows = {t: model.ramp[unit.name, t] for t in model.periods if (unit.name, t) in model.ramp}
            for key, sign in (("ramp_up", 1), ("ramp_down", -1)) if rows else ():
                if (limit := getattr(unit, key)) is not None:
                    rates = {t: (sign * row.body / model.hours[t], limit) for t, row in rows.items()}
                    self._relax_limit(
                        key, unit.name, "MW/h", 1, self._sizes.power[i] / system.hours.mean(), np.inf, rates
                    )
            for row in rows.values():
                row.deactivate()

    def _relax_river_ramps(self) -> None:
        model, system = self.model, self.system
        for prefix in (one for one in ("level", "outflow") if f"{one}_ramp" in model.built_in):
            every = model.component(f"{prefix}_ramp")
            for i, plant in enumerate(system.case.reservoir):
                keys = [(plant.name, t) for t in model.periods]
                rows = {key[1]: every[key] for key in keys if key in every and every[key].active}
                for key, sign in ((f"{prefix}_ramp_up", 1), (f"{prefix}_ramp_down", -1)) if rows else ():
                    if (limit := getattr(plant, key)) is not None:
                        measure, size = f"{self._flow} per hour", self._sizes.spill[i] / system.hours.mean()
                        if prefix == "level":
                            measure, size = "m/h", max(limit, _LEAST_LEVEL_RAMP)
                        rates = {t: (sign * row.body / model.hours[t], limit) for t, row in rows.items()}
                        self._relax_limit(key, plant.name, measure, 1, size, np.inf, rates)
                for row in rows.values():
                    row.deactivate()

    def relaxations(self, amounts: Array, schedule: Schedule) -> list[Violation]:
        """Return the positive slacks as changes to the case. The model must hold the point's values."""
        found = []
        for slack, amount in zip(self.slacks, amounts.tolist()):
            if amount > 0 and slack.constraint != COMMITMENT_RULE:
                period = slack.period
                if slack.rows is not None:
                    period = abs(min(slack.rows.items(), key=lambda item: item[1].uslack())[0])
                size = float(amount * slack.size)
                change = slack.sign * size if slack.measure else None
                found.append(Violation(slack.constraint, slack.unit, period, size, slack.measure, change))
        return found + self._violated_commitment_rules(schedule)

    def _violated_commitment_rules(self, schedule: Schedule) -> list[Violation]:
        """Return the worst violation of each unit's minimum times and limits, and each violation of `must_run`."""
        worst: dict[Any, Violation] = {}
        for violation in self.system.verify(schedule).violations() if self.system.owners(("committed",)) else ():
            if violation.constraint in ("min_up", "min_down", "shutdown_limit", "must_run"):
                key = (
                    violation.constraint,
                    violation.unit,
                    violation.period if violation.constraint == "must_run" else None,
                )
                if key not in worst or violation.amount > worst[key].amount:
                    worst[key] = replace(violation, change=violation.change or -1.0)
        return list(worst.values())
