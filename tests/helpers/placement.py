"""A schedule as a point of the Pyomo model: the value that each variable has by its definition.

A family that brings a new variable adds a method of that name to `Placement`, which takes the variable's index. Until
then the tests fail with the variable's name.
"""

from itertools import combinations

import numpy as np
import pyomo.core as pyo

from hydrothermal.data.schema.quantities import BY_NAME, DECISIONS
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.verifier import turbines
from hydrothermal.models.verifier.verification import Verification


class Nearest(float):
    """One of several values that would serve. If the model has chosen among them by bounds, its choice is taken."""


def schedule_of(system, values):
    """From `values[quantity][owner]`."""
    tables = {one.name: [values[one.name][name] for name in system.owners(one.decided)] for one in DECISIONS}
    return Schedule(**{name: np.array(rows, float).reshape(-1, system.periods) for name, rows in tables.items()})


def _past(before, after):
    """From the shares of the segments on both sides of a corner."""
    return Nearest(0) if before > 1 - 1e-12 and after < 1e-12 else after > 0


class Placement:
    """Periods count from 1. The decisions, and what the verifier derives from them, need no method."""

    def __init__(self, system, verification: Verification):
        self.system, self.case, self.verification, self.known = system, system.case, verification, {}

    def fill(self, model):
        for variable in model.component_objects(pyo.Var):
            name = variable.name.replace(".", "_")
            rule = getattr(self, name, None)
            assert rule or name in BY_NAME, f"add Placement.{name}, which gives the value of {variable.name}"
            for key, entry in variable.items():
                index = () if key is None else key if isinstance(key, tuple) else (key,)
                value = rule(*index) if rule else self.of(name, *index)
                value = np.clip(value, *entry.bounds) if isinstance(value, Nearest) else value
                entry.set_value(float(value), skip_validation=True)

    def of(self, name, *index):
        """A quantity's value, by its owner if it has one, and the period."""
        if name not in self.known:
            values, owners = self.verification.values(BY_NAME[name]), BY_NAME[name].owners
            self.known[name] = dict(zip(self.system.owners(owners), values)) if owners else {"": values}
        return self.known[name][":".join(index[:-1])][index[-1] - 1]

    def is_on(self, name, t):
        named = dict(zip(self.system.turbines.names, self.system.turbines.units))
        unit = named.get(name) or self.case.unit(name)
        if t == 0:
            return bool(unit.commitment) and unit.commitment.initial_hours > 0
        if unit.commitment or name in named:
            return self.of("on", name, t) > 0.5
        return not self.case.series(unit.outage)[t - 1]

    def start(self, name, t):
        return self.is_on(name, t) and not self.is_on(name, t - 1)

    def stop(self, name, t):
        return self.is_on(name, t - 1) and not self.is_on(name, t)

    def restart(self, name, stop, start):
        stopped = self.stop(name, stop) if stop else not self.is_on(name, 0)
        return stopped and self.is_on(name, start) and not any(self.is_on(name, t) for t in range(stop, start))

    def lobes(self, name, t):
        unit = self.case.unit(name)
        above = self.of("power", name, t) - (unit.p_min or 0.0)
        return above * abs(unit.valve.frequency) / np.pi * self.is_on(name, t)

    def valve_point(self, name, t):
        return np.ceil(self.lobes(name, t) - 0.5 - 1e-10)

    def above_valve(self, name, t):
        return max(self.lobes(name, t) - self.valve_point(name, t), 0)

    def below_valve(self, name, t):
        return max(self.valve_point(name, t) - self.lobes(name, t), 0)

    def in_band(self, name, k, t):
        row, system = self.system.names.index(name), self.system
        if row in system.zones.power_bands:
            bands, value = system.zones.power_bands[row], self.of("power", name, t)
        else:
            bands, value = system.zones.discharge_bands[row - system.reservoir.start], self.of("discharge", name, t)
        return k - 1 == np.argmin([max(low - value, value - high) for low, high in bands])

    def turbine_in_band(self, name, k, t):
        bands = self.system.turbines.machines[self.system.turbines.names.index(name)].bands
        value = self.of("turbine_power", name, t)
        return self.of("on", name, t) * (k - 1 == np.argmin([max(low - value, value - high) for low, high in bands]))

    def turbine_headroom(self, name, direction, t):
        """All that the reserves could need, and none upwards while the turbine's plant pumps."""
        k = self.system.turbines.names.index(name)
        plant = self.system.turbines.units[k].reservoir
        if direction == "up" and any(self.pumping(one.name, t) for one in self.case.pump if one.reversible == plant):
            return 0.0
        required = sum(self.case.series(one.requirement)[t - 1] for one in self.case.reserve)
        return min(turbines.headroom(self.verification, direction)[k, t - 1], required)

    def head(self, name, t):
        plant = self.case.unit(name)
        end, start = self.of("volume", name, t), self.of("volume", name, t - 1) if t > 1 else plant.v_initial
        return {"end": end, "start": start, "mean": (start + end) / 2}[plant.head_volume]

    def plane(self, name, t, plane, flow):
        return plane.q * flow + plane.v * self.head(name, t) + plane.spill * self.of("spill", name, t) + plane.constant

    def formula(self, name, t, flow=None):
        """A reservoir plant's surface, or the lowest of its planes, at its discharge or at another."""
        plant, head = self.case.unit(name), self.head(name, t)
        flow = self.of("discharge", name, t) if flow is None else flow
        if surface := plant.power:
            return (
                (surface.v2 * head + surface.vq * flow + surface.v) * head
                + (surface.q2 * flow + surface.q) * flow
                + surface.constant
            )
        return min(self.plane(name, t, plane, flow) for plane in plant.planes)

    def clipped(self, name, t):
        return max(-self.formula(name, t), 0) * self.is_on(name, t)

    def producing(self, name, t):
        return self.is_on(name, t) and self.formula(name, t) > 0

    def reserve_discharge(self, name, direction, t):
        """The discharge that moves the output furthest: a limit, the vertex of a surface, or where two planes meet."""
        plant = self.case.unit(name)
        low, high = (
            self.case.series(limit)[t - 1] for limit in (plant.q_min, 1e4 if plant.q_max is None else plant.q_max)
        )
        flows = [low, high]
        if plant.power and plant.power.q2:
            flows.append((self.formula(name, t, -1) - self.formula(name, t, 1)) / (4 * plant.power.q2))
        for one, other in combinations(plant.planes, 2):
            if one.q != other.q:
                flows.append((self.plane(name, t, other, 0) - self.plane(name, t, one, 0)) / (one.q - other.q))
        pick = max if direction == "up" else min
        return Nearest(pick(np.clip(flows, low, min(high, 1e4)), key=lambda flow: self.formula(name, t, flow)))

    def able_to_produce(self, name, t):
        return self.is_on(name, t) and self.formula(name, t, self.reserve_discharge(name, "up", t)) > 0

    def cost_table_share(self, name, k, t):
        left, right = self.system.objectives.cost_tables[self.system.names.index(name)][0, k - 1 : k + 1]
        return np.clip((self.of("power", name, t) - left) / (right - left), 0, 1) * self.is_on(name, t)

    def power_table_share(self, name, k, t):
        row = self.system.names.index(name) - self.system.reservoir.start
        left, right = self.system.production.tables[row][0, k - 1 : k + 1]
        return np.clip((self.of("discharge", name, t) - left) / (right - left), 0, 1) * self.is_on(name, t)

    def cost_table_past(self, name, k, t):
        return _past(self.cost_table_share(name, k, t), self.cost_table_share(name, k + 1, t))

    def power_table_past(self, name, k, t):
        return _past(self.power_table_share(name, k, t), self.power_table_share(name, k + 1, t))

    def charged(self, name, t):
        return max(-self.of("power", name, t), 0)

    def delivered(self, name, t):
        return max(self.of("power", name, t), 0)

    def charging(self, name, t):
        return self.of("power", name, t) < 0

    def pumping(self, name, t):
        return self.of("pumped", name, t) > 0

    def future_cost(self):
        left = {plant.name: self.of("volume", plant.name, self.system.periods) for plant in self.case.reservoir}
        cuts = self.case.future_cost
        return max(cut.constant + sum(slope * left[name] for name, slope in cut.slopes.items()) for cut in cuts)

    def angle(self, bus, t):
        """Along the branches in service, from the reference bus of each island."""
        grid = self.system.grid
        known = {grid.names[row]: 0.0 for row in grid.topology_in(t - 1).references}
        branches = [line for line in self.case.line if line.reactance and not self.case.series(line.outage)[t - 1]]
        for line in branches * len(self.case.bus):
            drop = self.of("flow", line.name, t) * line.reactance / self.case.base_mva + np.radians(line.shift)
            if line.source in known:
                known.setdefault(line.target, known[line.source] - drop)
            elif line.target in known:
                known[line.source] = known[line.target] + drop
        return known[bus]
