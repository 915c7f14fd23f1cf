"""The exact optimum of a linear case, by a plain mixed-integer program: a binary for every choice, needed or not.

The verifier of `day_oracle` must accept the answer and agree on its cost, so each of the two checks the other.
"""

import itertools

import numpy as np
from day_oracle import Day
from oracle import Witness
from scipy.optimize import Bounds, LinearConstraint, milp

ONE = -1  # the key of an expression's constant


class Linear:
    """A sum of coefficient × column. NumPy arrays of these serve as series."""

    def __init__(self, terms):
        self.terms = terms

    def __add__(self, other):
        if isinstance(other, np.ndarray):
            return NotImplemented
        terms = dict(self.terms)
        for column, value in linear(other).terms.items():
            terms[column] = terms.get(column, 0) + value
        return Linear(terms)

    def __mul__(self, factor):
        if isinstance(factor, np.ndarray):
            return NotImplemented
        return Linear({column: value * factor for column, value in self.terms.items() if factor})

    def __sub__(self, other):
        return self + -1 * other

    def __rsub__(self, other):
        return -1 * self + other

    __radd__, __rmul__ = __add__, __mul__


def linear(value):
    return value if isinstance(value, Linear) else Linear({ONE: float(value)})


class Program:
    def __init__(self):
        self.columns, self.rows = [], []

    def variable(self, low=-np.inf, high=np.inf, integer=False):
        self.columns.append((low, high, integer))
        return Linear({len(self.columns) - 1: 1.0})

    def one_of(self, count, on=1):
        """Binaries of which exactly one is 1, or none if `on` is 0."""
        choices = [self.variable(0, 1, integer=True) for _ in range(count)]
        self.between(0, sum(choices) - on, 0)
        return choices

    def between(self, low, values, high):
        for a, value, b in np.broadcast(low, np.array(values, object), high):
            self.rows.append((a, linear(value), b))

    def at_most_zero_if(self, binary, value):
        """The big M is the most that the value can be, by the limits of its columns."""
        if not isinstance(binary, Linear):
            self.between(-np.inf, value if binary == 1 else 0, 0)
            return
        terms = linear(value).terms.items()
        most = sum(c if n == ONE else c * self.columns[n][int(c > 0)] for n, c in terms if c)
        self.between(-np.inf, value - max(most, 0) * (1 - binary), 0)

    def on_segments(self, x, segments, on):
        """Hold `x` on one of the segments ((x, y), (x, y)), and give y there."""
        across, up = 0, 0
        for chosen, ((x0, y0), (x1, y1)) in zip(self.one_of(len(segments), on), segments):
            share = self.variable(0, 1)
            self.between(0, chosen - share, np.inf)
            across, up = across + x0 * chosen + (x1 - x0) * share, up + y0 * chosen + (y1 - y0) * share
        self.between(0, x - across, 0)
        return up

    def on_line(self, x, points, on):
        return self.on_segments(x, list(itertools.pairwise(points)) or [(points[0], points[0])], on)

    def minimise(self, objective):
        """The values of the columns and then a 1, or None if there are none."""
        matrix = np.zeros((len(self.rows) + 1, len(self.columns) + 1))
        for line, value in zip(matrix, [*(row[1] for row in self.rows), linear(objective)]):
            line[list(value.terms)] = list(value.terms.values())
        sides = [np.array([row[n] for row in self.rows], float) - matrix[:-1, ONE] for n in (0, 2)]
        rows, cost = LinearConstraint(matrix[:-1, :ONE], *sides), matrix[-1, :ONE]
        low, high, integer = np.array(self.columns, float).T
        options = {"mip_rel_gap": 0, "presolve": False}
        found = milp(cost, constraints=rows, bounds=Bounds(low, high), integrality=integer, options=options)
        if found.status == 0 and integer.any():
            # Once more with whole binaries, so that no big M leaks.
            low, high = (np.where(integer, found.x.round(), side) for side in (low, high))
            found = milp(cost, constraints=rows, bounds=Bounds(low, high), options=options)
        assert found.status in (0, 2), found.message
        return np.r_[found.x, 1] if found.status == 0 else None


def is_linear(case):
    day = Day(case)
    curves = [unit.get("cost", {}) for unit in day.thermal] + [plant["discharge"] for plant in day.hydro]
    curves += [emission for unit in day.thermal for emission in unit.get("emissions", {}).values()]
    curves += [lake.get("power", {}) for lake in day.lakes]
    curved = any(terms.get(key) for terms in curves for key in ("quadratic", "exp_amplitude", "q2", "v2", "vq"))
    return not (curved or day.b.any() or any("valve" in unit for unit in day.thermal))


def straight(terms, power, on=1):
    return terms.get("linear", 0) * power + terms.get("constant", 0) * on


class Formulation(Program):
    """`x` is the schedule as columns, and `totals` has each objective."""

    def __init__(self, day):
        super().__init__()
        self.day, self.totals = day, {"cost": 0}
        self.x = np.array([[self.variable(*sides) for sides in zip(*row)] for row in zip(day.low, self._highs())])
        self.power = {name: self.x[i] for name, i in day.row.items()}
        for add in (self.balance, self.zones, self.ramps, self.thermal, self.water, self.production):
            add()
        for add in (self.pumps, self.stores, self.markets, self.future, self.groups, self.caps):
            add()

    def _highs(self):
        """Finite wherever a big M needs it: no flow exceeds all the water that there is."""
        day, high = self.day, self.day.high.copy()
        water = sum(lake["v_initial"] / day.k + np.abs(day.given[lake["name"]]).sum() for lake in day.lakes)
        water += sum(high[i] @ day.hours for i in day.pump_row.values())
        for i in (*day.q_row.values(), *day.s_row.values()):
            high[i] = np.minimum(high[i], np.maximum(water / day.hours, day.low[i]) + 1)
        for i in [*(day.row[lake["name"]] for lake in day.lakes if "negative_power" in lake), *range(len(day.thermal))]:
            high[i] = np.minimum(high[i], 1e5)
        return high

    def running(self, row, t):
        """Whether the unit that has this row of the schedule is on, outages apart."""
        return 1

    def balance(self):
        day, deficit = self.day, self.x[self.day.deficit_row]
        loss = day.b0 @ self.x[: len(day.row)] + day.b00
        self.between(day.demand, sum(self.power.values()) - loss + deficit, day.demand)
        self.totals["loss"] = loss @ day.hours
        self.totals["cost"] += deficit @ (day.series(day.case, "deficit_cost", 0) * day.hours)

    def zones(self):
        for i, zones in self.day.zones.items():
            for starts, ends in zones:
                for t, (value, start, end) in enumerate(zip(self.x[i], starts, ends)):
                    below, above = self.one_of(2, self.running(i, t))
                    self.at_most_zero_if(below, value - start)
                    self.at_most_zero_if(above, end - value)

    def ramps(self):
        day = self.day
        for unit in day.thermal + day.hydro + day.lakes:
            before = unit.get("p_initial")
            for power, on, hours in zip(self.power[unit["name"]], day.on[unit["name"]], day.hours):
                if on and before is not None:
                    down, up = (unit.get(key, np.inf) * hours for key in ("ramp_down", "ramp_up"))
                    self.between(-down, power - before, up)
                before = power if on else None

    def thermal(self):
        day = self.day
        for unit in day.thermal:
            for t in np.flatnonzero(day.on[unit["name"]]):
                power, on = self.power[unit["name"]][t], self.running(day.row[unit["name"]], t)
                self.totals["cost"] += (
                    self.rate(unit, t, power, on) * day.series(unit, "cost_factor", 1)[t] * day.hours[t]
                )
                for name, emission in unit.get("emissions", {}).items():
                    self.totals[name] = self.totals.get(name, 0) + straight(emission, power, on) * day.hours[t]

    def rate(self, unit, t, power, on):
        return straight(unit["cost"], power, on) if "cost" in unit else self.on_line(power, unit["cost_points"], on)

    def water(self):
        """The rows are in flow-hours, whatever the unit of volume."""
        day, self.volume = self.day, {}
        for plant in day.hydro:
            used = straight(plant["discharge"], self.power[plant["name"]]) @ (day.on[plant["name"]] * day.hours)
            self.between(0, used - (plant["water"] - plant.get("spill", 0)) / day.k, 0)
        for lake in day.lakes:
            gain, first = day.gain(lake, self.x) * (1 / day.k), lake["v_initial"]
            self.volume[lake["name"]] = first + day.k * gain
            low, high = day.series(lake, "v_min", 0), day.series(lake, "v_max", np.inf)
            self.between((low - first) / day.k, gain, (high - first) / day.k)
            low, high = day.series(lake, "outflow_min", 0), day.series(lake, "outflow_max", np.inf)
            self.between(low, day.release(lake["name"], self.x), high)
            if "v_final" in lake:
                self.between(0, gain[-1] - (lake["v_final"] - first) / day.k, 0)
            if "water" in lake:
                self.between(0, self.x[day.q_row[lake["name"]]] @ day.hours - lake["water"] / day.k, 0)
            self.totals["cost"] -= lake.get("end_value", 0) * self.volume[lake["name"]][-1]

    def production(self):
        day = self.day
        for lake in day.lakes:
            name = lake["name"]
            volumes = [lake["v_initial"], *self.volume[name]]
            share = {"end": 1, "start": 0, "mean": 0.5}[lake.get("head_volume", "end")]
            for t in np.flatnonzero(day.on[name]):
                power, q, spill = (self.x[rows[name], t] for rows in (day.row, day.q_row, day.s_row))
                on = self.running(day.row[name], t)
                if "power_points" in lake:
                    outputs = [self.on_line(q, lake["power_points"], on)]
                else:
                    terms = {
                        "q": q,
                        "spill": spill,
                        "v": (1 - share) * volumes[t] + share * volumes[t + 1],
                        "constant": 1,
                    }
                    surfaces = lake.get("planes") or [lake["power"]]
                    outputs = [sum(surface.get(key, 0) * term for key, term in terms.items()) for surface in surfaces]
                excess = [power - output for output in outputs] + ([] if "planes" in lake else [outputs[0] - power])
                if lake.get("negative_power") != "clip":
                    for value in excess:
                        self.at_most_zero_if(on, value)
                    continue
                producing, clipped = self.one_of(2, on)
                for value in excess:
                    self.at_most_zero_if(producing, value)
                for value in [power] if "planes" in lake else [power, outputs[0]]:
                    self.at_most_zero_if(clipped, value)

    def exclusive(self, first, second):
        for pair in zip(first, second):
            for binary, value in zip(self.one_of(2), pair):
                self.at_most_zero_if(binary, value)

    def pumps(self):
        day = self.day
        for pump in day.pumps:
            flow = self.x[day.pump_row[pump["name"]]]
            self.between(0, self.power[pump["name"]] + pump["consumption"] * flow, 0)
            if "reversible" in pump:
                self.exclusive(flow, self.x[day.q_row[pump["reversible"]]])

    def stores(self):
        day = self.day
        for store in day.stores:
            into, out = (
                np.array([self.variable(0, most) for most in day.series(store, key)])
                for key in ("charge_max", "discharge_max")
            )
            self.between(0, self.power[store["name"]] - out + into, 0)
            self.exclusive(into, out)
            rate = into * store.get("charge_efficiency", 1) - out * (1 / store.get("discharge_efficiency", 1))
            energy = store.get("e_initial", 0) + np.cumsum(rate * day.hours)
            self.between(day.series(store, "e_min", 0), energy, day.series(store, "e_max"))
            if "e_final" in store:
                self.between(store["e_final"], energy[-1], store["e_final"])

    def markets(self):
        for market in self.day.markets:
            self.totals["cost"] += self.power[market["name"]] @ (self.day.series(market, "price") * self.day.hours)

    def future(self):
        if self.day.cuts:
            future = self.variable()
            self.totals["cost"] += future
            for cut in self.day.cuts:
                water = sum(slope * self.volume[name][-1] for name, slope in cut.get("slopes", {}).items())
                self.between(cut.get("constant", 0), future - water, np.inf)

    def groups(self):
        for group in self.day.case.get("group", []):
            total = sum(self.power[name] for name in group["units"])
            self.between(self.day.series(group, "p_min", -np.inf), total, self.day.series(group, "p_max", np.inf))

    def caps(self):
        for name, cap in self.day.case.get("caps", {}).items():
            self.between(-np.inf, self.totals.get(name, 0), cap)


def optimum(case, limits=None):
    """The best schedule as a `Witness`, or None if there is none. `limits` are narrower ones for the schedule."""
    day = Day(case)
    program = Formulation(day)
    if limits:
        program.between(limits[0][:-1], program.x[:-1], limits[1][:-1])
    objective = linear(sum(weight * program.totals.get(name, 0) for name, weight in day.weights.items()))
    if (values := program.minimise(objective)) is None:
        return None
    x = values[: program.x.size].reshape(day.shape)
    (miss, where), cost = day.worst_miss(x), sum(values[n] * c for n, c in objective.terms.items())
    doubt = 1e-9 * sum(abs(values[n] * c) for n, c in objective.terms.items()) + 1e-6
    assert miss <= 1e-6, f"the oracle's own optimum misses {where} by {miss}"
    assert abs(cost - day.objective(x)) <= doubt, f"the oracle's own optimum costs {day.objective(x)}, not {cost}"
    return Witness(day.objective(x), x, doubt)
