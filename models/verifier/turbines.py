"""Each turbine's output against the exact formula, its limits, and the sums that make its plant's figures."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.data.schema import units
from hydrothermal.data.schema.turbines import Turbine
from hydrothermal.models.arrays import Array, column
from hydrothermal.models.verifier.levels import between_curves, gross_head
from hydrothermal.models.verifier.reading import Reading, once
from hydrothermal.models.verifier.residual import Residual, above, below, floored
from hydrothermal.models.verifier.state import State

_BISECTIONS = 60
"""Enough to find the generator's efficiency to the last digit."""


@once
def flow_limits(reading: Reading) -> tuple[Array, Array]:
    """Return each turbine's limits while it runs, within the flows at which every curve of its hill chart is
    defined."""
    low, high = column(reading.turbines, "q_min"), column(reading.turbines, "q_max")
    for k, turbine in enumerate(reading.turbines):
        for curve in turbine.efficiency_curves:
            low[k], high[k] = np.maximum(low[k], curve.points[0][0]), np.minimum(high[k], curve.points[-1][0])
    return low, high


def _net_head(state: State, flow: Array, k: int) -> Array:
    reading = state.reading
    plant = reading.turbine_plant[k]
    head = gross_head(state, plant, flow[reading.turbine_plant == plant].sum(axis=0))
    for conduit in (one for one in reading.case.conduit if one.name in reading.turbines[k].conduits):
        head = head - conduit.loss * flow[[conduit.name in one.conduits for one in reading.turbines]].sum(axis=0) ** 2
    return head


def net_heads(state: State) -> Array:
    """Return the net head by turbine and period, of a single schedule."""
    flow = state.schedule.turbine_discharge
    return np.array([_net_head(state, flow, k) for k in range(len(flow))]) if state.reading.turbines else flow


def _output(reading: Reading, turbine: Turbine, flow: Array, head: Array) -> Array:
    efficiency: Array | float | None = turbine.efficiency
    if efficiency is None:
        efficiency = between_curves([(curve.head, curve.points) for curve in turbine.efficiency_curves], flow, head)
    shaft = 9.81e-3 * efficiency * head * flow * units.factor(str(reading.case.units.flow), "m3/s", "flow")
    if not turbine.generator_points:
        return turbine.generator_efficiency * shaft
    outputs, shares = np.array(turbine.generator_points).T
    low, high = np.full_like(shaft, shares.min()), np.full_like(shaft, shares.max())
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_higher = np.interp(middle * shaft, outputs, shares) > middle
        low, high = np.where(is_higher, middle, low), np.where(is_higher, high, middle)
    return low * shaft


def outputs(state: State) -> Array:
    """Return what the formula gives by turbine and period, at the flows of a single schedule."""
    operating = zip(state.reading.turbines, state.schedule.turbine_discharge, state.derived["net_head"])
    return np.array([_output(state.reading, *point) for point in operating])


def headroom(state: State, direction: str) -> Array:
    """Return how far each running turbine's output would move if it alone went to its limit of flow or of output."""
    reading, power, up = state.reading, state.schedule.turbine_power, direction == "up"
    sign = 1.0 if up else -1.0
    room = sign * (column(reading.turbines, "p_max" if up else "p_min") - power)
    for k, limit in enumerate(flow_limits(reading)[up][:, 0].tolist()):
        if np.isfinite(limit):
            flow = state.schedule.turbine_discharge.copy()
            flow[k] = limit
            reached = _output(reading, reading.turbines[k], flow[k], _net_head(state, flow, k))
            room[k] = np.minimum(room[k], sign * (reached - power[k]))
    return np.where(state.turbine_running, np.maximum(room, 0.0), 0.0)


def by_plant(reading: Reading, values: Array) -> Array:
    """Add up values by turbine and period into values by reservoir and period."""
    total = np.zeros((len(reading.case.reservoir), reading.periods))
    np.add.at(total, reading.turbine_plant, values)
    return total


def residuals(state: State) -> Iterator[Residual]:
    reading, schedule = state.reading, state.schedule
    if not (turbines := reading.turbines):
        return
    names, measure, running = [turbine.name for turbine in turbines], reading.measure("flow"), state.turbine_running
    flow, power, scale = schedule.turbine_discharge, schedule.turbine_power, state.power_scale
    flow_scale, output = state.flow_scale[reading.turbine_plant], outputs(state)
    yield Residual("turbine_power", names, power - output, floored(output, scale), "MW", direction=None)
    for constraint, idle in (("outage", reading.turbine_outage), ("commitment", ~running & ~reading.turbine_outage)):
        yield Residual(constraint, names, flow * idle, floored(np.zeros(1), flow_scale), measure, direction=None)
    for key, values, (low, high), own_scale, unit in (
        ("q", flow, flow_limits(reading), flow_scale, measure),
        ("p", power, (column(turbines, "p_min"), column(turbines, "p_max")), scale, "MW"),
    ):
        yield below(f"{key}_min", names, values * running, low * running, own_scale, unit)
        yield above(f"{key}_max", names, values * running, high, own_scale, unit)
    for k, turbine in enumerate(turbines):
        for low_edge, high_edge in turbine.prohibited_power:
            depth = np.minimum(power[[k]] - low_edge, high_edge - power[[k]]).clip(min=0.0) * running[k]
            yield Residual("prohibited_power", [turbine.name], depth, floored(power[[k]], scale), "MW", direction=None)
    plants = np.unique(reading.turbine_plant)
    plant_names = [reading.case.reservoir[i].name for i in plants]
    for constraint, stated, parts, own_scale, unit in (
        ("discharge_sum", schedule.discharge, flow, state.flow_scale[plants], measure),
        ("power_sum", state.power_of("reservoir"), power, scale, "MW"),
    ):
        total = by_plant(reading, parts)[plants]
        yield Residual(constraint, plant_names, stated[plants] - total, floored(total, own_scale), unit, direction=None)
