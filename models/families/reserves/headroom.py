"""The reserve that a reservoir plant's turbines can deliver.

Output plus upward reserve is at most what some discharge within the plant's limits gives at the period's head and
spill, and output less downward reserve is at least what some such discharge gives. That discharge is the variable
`reserve_discharge`. Where the best one is the same at every head, both of its bounds are that value.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.core as pyo

from hydrothermal.data.schema.plants import Reservoir
from hydrothermal.models import output_range
from hydrothermal.models.families.common import Expression, Model, Terms, add_rows, at_most, linear, running
from hydrothermal.models.families.production import plane_output, surface_output
from hydrothermal.models.families.reserves import holding
from hydrothermal.models.output_range import FAR, Extreme, Interval, finite
from hydrothermal.models.system import System
from hydrothermal.models.typical import Typical

_SIGNS = {"up": 1.0, "down": -1.0}
_LARGE = 1e3
"""A discharge of more than this many times the typical one stays a bound, and enters no row as a constant."""
_MOST_BESIDE_A_PUMP = 10.0
"""Times the peak and the requirements: the big-M of a plant that has no smaller limit. More reserve has no use."""


class _Holding:
    """One plant's reserve in one direction and period. Outputs are multiplied by `sign`."""

    def __init__(self, model: Model, system: System, i: int, direction: str, t: int, held: Terms) -> None:
        self.plant: Reservoir = system.case.reservoir[i]
        self.i, self.t, self.held, self.sign = i, t, held, _SIGNS[direction]
        self.key = name, _, _ = self.plant.name, direction, t
        self.called = linear([(self.sign, model.power[name, t]), *held])
        self.limit = self._given("p_max", t) if self.sign > 0 else -max(self._given("p_min", t), 0.0)
        self.flows: Interval = self._given("q_min", t), self._given("q_max", t)
        self.extreme = self._extreme(system)

    def _given(self, key: str, t: int) -> float:
        value = getattr(self.plant, key)
        value = value[t - 1] if isinstance(value, tuple) else value
        return FAR if value is None else min(value, FAR)

    def _extreme(self, system: System) -> Extreme:
        plant, t, share = self.plant, self.t, float(system.production.head_share[self.i, 0])
        if self.i in system.production.tables:
            output = output_range.of_table(system.production.tables[self.i], self.flows, self.sign)
            return Extreme(math.nan, True, [output], output)
        low, high = (
            share * self._given(key, t) + (1 - share) * (self._given(key, t - 1) if t > 1 else plant.v_initial)
            for key in ("v_min", "v_max")
        )
        if plant.power:
            return output_range.of_surface(plant.power, self.flows, (low, high), self.sign)
        return output_range.of_planes(plant.planes, self.flows, (low, high), self._given("spill_max", t))

    @property
    def can_bind(self) -> bool:
        """Whether the turbines can be a closer limit than `p_max` or `p_min`."""
        return finite(min(self.extreme.assured)) < finite(self.limit)

    @property
    def most(self) -> float:
        return finite(max(min(self.extreme.most, self.limit), 0.0))


def _holdings(model: Model, system: System) -> Iterator[_Holding]:
    """A plant with planes may produce less than they allow, so its turbines do not limit it downward."""
    for i, plant in enumerate(system.case.reservoir):
        for direction in ("up",) if plant.planes else _SIGNS:
            for t, held in enumerate(holding(model, system, plant.name, direction)):
                if held and system.available[system.reservoir.start + i, t - 1]:
                    yield _Holding(model, system, i, direction, t, held)


def add_headroom(model: Model, system: System, typical: Typical) -> None:
    if not system.case.reserve:
        return
    holdings = list(_holdings(model, system))
    _add_none_while_pumping(model, system, [one for one in holdings if one.sign > 0])
    if not (holdings := [one for one in holdings if one.can_bind]):
        return
    model.reserve_discharge = pyo.Var(
        [one.key for one in holdings if not one.plant.power_points], doc="Discharge that would deliver the reserve"
    )
    _add_clipping(model, [one for one in holdings if _may_have_no_output(model, one)])
    rows = {}
    for one in holdings:
        for number, row in enumerate(_rows(model, one, float(typical.discharge[one.i])), 1):
            rows[(*one.key, number)] = row
    add_rows(model, "turbine_room", rows)


def _rows(model: Model, one: _Holding, size: float) -> Iterator[Expression]:
    """While the plant is off, each row is eased by the least value that its right-hand side can be held to."""
    plant, t, extreme = one.plant, one.t, one.extreme
    on = model.able_to_produce[plant.name, t] if _may_have_no_output(model, one) else running(model, plant.name, t)
    if plant.power_points:
        yield one.called <= extreme.most * on
        return
    flow, is_moderate = model.reserve_discharge[one.key], extreme.discharge <= _LARGE * size
    flow.bounds = (extreme.discharge,) * 2 if extreme.always_best and is_moderate else tuple(map(finite, one.flows))
    flow.set_value(extreme.discharge if is_moderate else max(one.flows[0], size), skip_validation=True)
    model.scaling_factor[flow] = 1 / size
    outputs = [plane_output(model, plant, plane, t, flow) for plane in plant.planes]
    outputs += [one.sign * surface_output(model, plant, plant.power, t, flow)] if plant.power else []
    for output, assured in zip(outputs, map(finite, extreme.assured)):
        if isinstance(on, float):
            yield one.called <= output
        else:
            yield at_most(one.called - output, 0.0, 1 - on, -(assured if is_moderate else min(assured, 0.0)))


def _may_have_no_output(model: Model, one: _Holding) -> bool:
    """Whether the plant clips, and at some head its formula may be negative at every discharge."""
    return one.sign > 0 and one.plant.name in model.clipping_plants and min(one.extreme.assured) < 0


def _add_clipping(model: Model, holdings: list[_Holding]) -> None:
    """`producing` cannot serve here: a plant that is clipped at its present discharge may produce at another."""
    if not holdings:
        return
    each = {(one.plant.name, one.t): one for one in holdings}
    model.able_to_produce = able = pyo.Var(list(each), within=pyo.Binary, initialize=1)
    add_rows(
        model, "reserve_if_able", {key: at_most(one.called, 0.0, able[key], one.most) for key, one in each.items()}
    )


def _add_none_while_pumping(model: Model, system: System, upward: list[_Holding]) -> None:
    required = sum(float(np.max(product.requirement)) for product in system.case.reserve)
    rows: dict[Any, Expression] = {}
    for pump in (pump for pump in system.case.pump if pump.reversible):
        for one in (one for one in upward if one.plant.name == pump.reversible):
            most = min(one.most, _MOST_BESIDE_A_PUMP * (system.scale.peak + required))
            rows[pump.name, one.t] = linear([*one.held, (most, model.pumping[pump.name, one.t])]) <= most
    if rows:
        add_rows(model, "reserve_if_not_pumping", rows)
