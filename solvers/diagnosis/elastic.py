"""A model in which the demands, the water, the end volumes and the limits may give, at a price."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.models.typical import typical
from hydrothermal.models.violations import Violation
from hydrothermal.solvers.engines.translation import Translation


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
            self._spill_limits()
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
        for t, row in model.balance.items():
            room = max(system.demand[t - 1] - np.minimum(system.p_min[:, t - 1], 0.0).sum(), 0.0) + abs(system.B00)
            self._loosen(row, "balance", None, t, "MW", system.peak, room)
        horizon = system.volume_per_flow_hour * system.hours.sum()
        for i, plant in enumerate(system.case.hydro):
            full = float(system.full_discharge[i, 0]) * horizon
            self._loosen(
                model.water_use[plant.name], "water", plant.name, None, self._volume, full, system.hydro_water[i]
            )
        for i, stored in enumerate(system.case.reservoir):
            for family, key in ((model.final_volume, "v_final"), (model.turbine_water, "water")):
                if stored.name in family:
                    self._loosen(
                        family[stored.name], key, stored.name, None, self._volume, sizes.volume[i], getattr(stored, key)
                    )

    def _reservoir_limits(self) -> None:
        system, model, sizes = self.system, self.model, self._sizes
        for i, plant in enumerate(system.case.reservoir):
            for prefix, variable, measure, size in (
                ("v", model.volume, self._volume, sizes.volume[i]),
                ("q", model.discharge, self._flow, sizes.discharge[i]),
                ("p", model.power, "MW", sizes.power[system.reservoir][i]),
            ):
                entries = [variable[plant.name, t] for t in model.periods]
                low, high = getattr(plant, f"{prefix}_min"), getattr(plant, f"{prefix}_max")
                if prefix != "v" and (plant.prohibited_discharge or system.clipped[i]):
                    continue  # the bands and the big-M rows hold these limits too
                if low > 0 and all(entry.lb == low for entry in entries):
                    self._limit(
                        f"{prefix}_min", plant.name, measure, -1, size, low, [(entry, low) for entry in entries]
                    )
                    for entry in entries:
                        entry.setlb(0.0)
                if high is not None and all(entry.ub == high for entry in entries):
                    self._limit(
                        f"{prefix}_max", plant.name, measure, 1, size, np.inf, [(entry, high) for entry in entries]
                    )
                    for entry in entries:
                        entry.setub(None)

    def _spill_limits(self) -> None:
        for plant, size in zip(self.system.case.reservoir, self._sizes.spill):
            entries = [self.model.spill[plant.name, t] for t in self.model.periods]
            if all(entry.ub == plant.spill_max for entry in entries) and not self.system.clipped.any():
                sides = [(entry, plant.spill_max) for entry in entries]
                self._limit("spill_max", plant.name, self._flow, 1, size, np.inf, sides)
                for entry in entries:
                    entry.setub(None)

    def _limit(self, key: str, unit: str, measure: str, sign: int, size: float, room: float, sides: list[Any]) -> None:
        """One give for a limit in all periods, since the case has one number for it."""
        rows = pyo.ConstraintList()
        self.model.add_component(f"elastic_limit_{len(self.gives)}", rows)
        moved = self._give(key, unit, None, measure, sign, size, room, rows)
        for body, limit in sides:
            rows.add(sign * (body - moved - limit) <= 0)

    def _ramps(self) -> None:
        model, system = self.model, self.system
        for i, unit in enumerate(system.case.thermal):
            rows = {t: model.ramp[unit.name, t] for t in model.periods if (unit.name, t) in model.ramp}
            for key, sign in (("ramp_up", 1), ("ramp_down", -1)) if rows else ():
                if (limit := getattr(unit, key)) is not None:
                    rates = [(sign * rows[t].body / model.hours[t] if t in rows else 0.0, limit) for t in model.periods]
                    self._limit(key, unit.name, "MW/h", 1, self._sizes.power[i] / system.hours.mean(), np.inf, rates)
            for row in rows.values():
                row.deactivate()

    def mends(self, amounts: Array) -> list[Violation]:
        """The gives that are above zero. The model must hold the point's values."""
        found = []
        for give, amount in zip(self.gives, amounts.tolist()):
            if amount > 0:
                period = give.period
                if give.rows is not None:
                    period = 1 + int(np.argmin([row.uslack() for row in give.rows.values()]))
                size = float(amount * give.size)
                change = give.sign * size if give.measure else None
                found.append(Violation(give.constraint, give.unit, period, size, give.measure, change))
        return found
