"""The oracles of `day_oracle` and `linear_oracle`, with commitment, reserves and a network.

The verifier takes a commitment as given, walks through its changes, and finds the flows by a dense inverse. The
program has one binary per unit and period, plain big Ms, and an angle at each bus. So each checks the other.
A schedule gains a row for each holder of each reserve, for each link, and for each bus's deficit.
"""

import functools
import itertools
from typing import NamedTuple

import day_oracle
import linear_oracle
import numpy as np
import oracle
from day_oracle import Day
from linear_oracle import linear
from scipy.sparse.csgraph import connected_components

HAIR = 1e-9  # in hours


def committed(case):
    return [unit for kind in ("thermal", "reservoir") for unit in case.get(kind, []) if "commitment" in unit]


def start_cost(rules, hours_off):
    entries = rules.get("startup") or [{"cost": 0}]
    reached = [entry for entry in entries if entry.get("after", 0) <= hours_off + HAIR]
    return max(reached, key=lambda entry: entry.get("after", 0), default=entries[0])["cost"]


def cost_of_switching(unit, on, hours):
    """What the starts and stops cost, or None if they break a rule."""
    rules, cost = unit["commitment"], 0
    state, held = rules["initial_hours"] > 0, abs(rules["initial_hours"])
    out, must = (np.broadcast_to(unit.get(key, False), len(hours)) for key in ("outage", "must_run"))
    if (on & out).any() or (must & ~out & ~on).any():
        return None
    if state and not on[0] and unit.get("p_initial", -np.inf) > rules.get("shutdown_limit", np.inf):
        return None
    for now, length in zip(on, hours):
        if now != state:
            if held < rules.get("min_up" if state else "min_down", 0) - HAIR:
                return None
            cost += rules.get("shutdown_cost", 0) if state else start_cost(rules, held)
            state, held = now, 0
        held += length
    return cost


def commitments(case):
    """For each committed unit, every series of on and off that its rules allow."""
    patterns = [np.array(on) for on in itertools.product([False, True], repeat=len(case["hours"]))]
    return {
        unit["name"]: [on for on in patterns if cost_of_switching(unit, on, case["hours"]) is not None]
        for unit in committed(case)
    }


def each_of(options):
    return (dict(zip(options, choice)) for choice in itertools.product(*options.values()))


def extreme(arrays, sign):
    """The greatest or the least by their real parts, so that a complex step passes through."""
    arrays = np.array(arrays)
    return np.take_along_axis(arrays, np.argmax(sign * arrays.real, axis=0)[None], axis=0)[0]


class Operation(Day):
    """A case with the commitment `on`, in which a time off is an outage. The units that `on` leaves out stay free."""

    def __init__(self, case, on=None):
        self.commitment = on = {name: np.array(series, bool) for name, series in (on or {}).items()}
        self.switching = {
            unit["name"]: cost_of_switching(unit, on[unit["name"]], case["hours"])
            for unit in committed(case)
            if unit["name"] in on
        }
        self.buses, self.lines, self.products = (case.get(key, []) for key in ("bus", "line", "reserve"))
        self.loads = np.array([np.zeros(len(case["hours"])) + bus.get("demand", 0) for bus in self.buses])
        fixed = {kind: [self._fixed(unit) for unit in case.get(kind, [])] for kind in ("thermal", "reservoir")}
        super().__init__(case | fixed | ({"demand": self.loads.sum(axis=0)} if self.buses else {}))
        self.free = [unit for unit in committed(self.case) if unit["name"] not in on]
        self.floor, self.ceiling = self.low.copy(), self.high.copy()
        for i in [i for unit in self.free for i in self.rows_of(unit)]:
            self.low[i] = np.minimum(self.low[i], 0)
        self.reserve_row = {
            (product["name"], name): self._add_row(0, np.where(self.on[name], np.inf, 0))
            for product in self.products
            for name in product.get("units", [unit["name"] for unit in self.thermal])
        }
        self.holders = [unit for unit in self.units if any(name == unit["name"] for _, name in self.reserve_row)]
        self.link_row = {
            line["name"]: self._add_row(*self.limits(line)) for line in self.lines if "reactance" not in line
        }
        most = np.maximum(self.loads, 0) * ("deficit_cost" in case)
        self.short_row = {bus["name"]: self._add_row(0, own) for bus, own in zip(self.buses, most)}
        if self.buses:
            self.high[self.deficit_row] = most.sum(axis=0)
            self._read_grid()

    def _fixed(self, unit):
        if "commitment" in unit and unit["commitment"]["initial_hours"] < 0:
            unit = {key: value for key, value in unit.items() if key != "p_initial"}
        return unit | {"outage": ~self.commitment[unit["name"]]} if unit["name"] in self.commitment else unit

    def _add_row(self, low, high):
        self.low, self.high = (np.r_[old, [0 * self.hours + new]] for old, new in ((self.low, low), (self.high, high)))
        self.shape = self.low.shape
        return self.shape[0] - 1

    def _read_grid(self):
        names = [bus["name"] for bus in self.buses]
        self.place = np.array([[unit["bus"] == name for unit in self.units] for name in names], float)
        ends = [[(line["source"] == name) - (line["target"] == name) for name in names] for line in self.lines]
        self.ends = np.array(ends, float).reshape(-1, len(names))
        base = self.case.get("base_mva", 100)
        self.in_service = np.reshape([self.series(line, "outage", 0) == 0 for line in self.lines], (-1, self.periods))
        self.susceptance = np.array([base / line.get("reactance", np.inf) for line in self.lines])[:, None]
        self.susceptance = self.susceptance * self.in_service
        self.shift = np.radians([line.get("shift", 0) for line in self.lines])[:, None]
        self.laplacians, self.islands = [], []  # by period
        for own in self.susceptance.T:
            self.laplacians.append(self.ends.T @ (own[:, None] * self.ends))
            count, labels = connected_components(np.abs(self.ends.T) @ np.abs(own[:, None] * self.ends) > 0)
            self.islands.append((labels == np.arange(count)[:, None]) * 1.0)
        self.inverses = np.linalg.pinv(self.laplacians, 1e-11)

    def rows_of(self, unit):
        return [rows[unit["name"]] for rows in (self.row, self.q_row) if unit["name"] in rows]

    def limits(self, line):
        most = self.series(line, "limit", np.inf)
        out = self.series(line, "outage", 0) > 0
        return np.where(out, 0, -self.series(line, "reverse_limit", most)), np.where(out, 0, most)

    def head(self, lake, gain):
        before = np.concatenate([0 * gain[..., :1], gain[..., :-1]], axis=-1)
        share = {"end": 1, "start": 0, "mean": 0.5}[lake.get("head_volume", "end")]
        return lake["v_initial"] + share * gain + (1 - share) * before

    def flow_limits(self, lake):
        """No plant here comes near the flow that stands for no limit."""
        row = self.q_row[lake["name"]]
        return self.floor[row], np.minimum(self.ceiling[row], 1e4)

    def furthest(self, lake, x, sign):
        """The greatest output, or the least, that any discharge gives at the schedule's head and spill."""
        v, spill = self.head(lake, self.gain(lake, x)), x[..., self.s_row[lake["name"]], :]
        (low, high), points = self.flow_limits(lake), lake.get("power_points", ())
        terms = {"v2": v * v, "v": v, "spill": spill, "constant": 1}
        curves = [
            (f.get("q2", 0), f.get("q", 0) + f.get("vq", 0) * v, sum(f.get(key, 0) * terms[key] for key in terms))
            for f in lake.get("planes") or [lake.get("power", {})]
        ]
        flows = [low, high, *(flow for flow, _ in points), *(-b / (2 * a) for a, b, _ in curves if a)]
        for (_, b, c), (_, d, e) in itertools.combinations(curves, 2):
            flows += [(e - c) / (b - d)] if np.any(b != d) else []
        flows = [np.where(np.real(q) < low, low, np.where(np.real(q) > high, high, q)) + 0 * v for q in flows]
        if points:
            outputs = [day_oracle.broken_line(points, q, q.real) for q in flows]
        else:
            outputs = [extreme([a * q * q + b * q + c for a, b, c in curves], -1) for q in flows]
        return extreme([extreme(outputs, sign), 0 * v], 1)

    def held(self, x, name, direction):
        keys = [(product["name"], name) for product in self.products if product.get("direction", "up") == direction]
        return sum((x[..., self.reserve_row[key], :] for key in keys if key in self.reserve_row), 0 * x[..., 0, :])

    def injections(self, x):
        """What each bus gives to the lines that have a reactance."""
        net = self.place @ x[..., : len(self.row), :] + x[..., list(self.short_row.values()), :] - self.loads
        links = self.ends[[line["name"] in self.link_row for line in self.lines]]
        return net - links.T @ x[..., list(self.link_row.values()), :]

    def angles(self, x):
        """θ source − θ target of each line."""
        net = self.injections(x) + self.ends.T @ (self.susceptance * self.shift)
        return self.ends @ np.einsum("tab,...bt->...at", self.inverses, net)

    def flows(self, x):
        flows = self.susceptance * (self.angles(x) - self.shift)
        flows[..., [line["name"] in self.link_row for line in self.lines], :] = x[..., list(self.link_row.values()), :]
        return flows

    def cost_parts(self, x):
        parts = super().cost_parts(x)
        return parts | {name: parts.get(name, 0 * x[..., 0, 0]) + (cost or 0) for name, cost in self.switching.items()}

    def rows(self, x, sizes, flags):
        equal, above = super().rows(x, sizes, flags)
        for key, room in itertools.chain(self.unit_room(x), self.line_room(x)):
            above[key] = room[..., np.isfinite(room.real).reshape(-1, self.periods)[0]] / sizes["power"]
        for pump in (pump for pump in self.pumps if "reversible" in pump):
            row = self.pump_row[pump["name"]]
            running = flags[row] & ((x[..., row, :].real > 1e-6) | (self.inside is not None))
            above["reserve while pumping", pump["name"]] = (
                -self.held(x, pump["reversible"], "up") * running / sizes["power"]
            )
        if self.buses:
            net = self.injections(x)
            for t, islands in enumerate(self.islands):
                equal["islands", t] = net[..., t] @ islands.T / sizes["power"]
            short = x[..., list(self.short_row.values()), :].sum(axis=-2)
            equal["deficit"] = (short - x[..., self.deficit_row, :]) / sizes["power"]
        return equal, above

    def unit_room(self, x):
        for product in self.products:
            rows = [i for (name, _), i in self.reserve_row.items() if name == product["name"]]
            yield ("requirement", product["name"]), x[..., rows, :].sum(axis=-2) - self.series(product, "requirement")
        for unit in self.thermal + self.hydro + self.lakes + self.stores:
            name, i, on = unit["name"], self.row[unit["name"]], self.on[unit["name"]]
            power = x[..., i, :]
            top, bottom = power + self.held(x, name, "up"), power - self.held(x, name, "down")
            if any(unit is holder for holder in self.holders):
                yield ("room up", name), self.ceiling[i] - top
                yield ("room down", name), bottom - self.floor[i]
                if name in self.q_row:
                    yield ("turbine up", name), np.where(on, self.furthest(unit, x, 1) - top, np.inf)
                    if "planes" not in unit:
                        yield ("turbine down", name), np.where(on, bottom - self.furthest(unit, x, -1), np.inf)
                before = np.concatenate([0 * power[..., :1] + unit.get("p_initial", 0), power[..., :-1]], axis=-1)
                both = on & np.r_["p_initial" in unit, on[:-1]]
                for key, move in (("ramp_up", top - before), ("ramp_down", before - bottom)):
                    yield ("reserve", key, name), np.where(both, unit.get(key, np.inf) * self.hours, np.inf) - move
            if rules := unit.get("commitment"):
                first, last = on & ~np.r_[rules["initial_hours"] > 0, on[:-1]], on & ~np.r_[on[1:], True]
                for key, periods in (("startup_limit", first), ("shutdown_limit", last)):
                    yield (key, name), np.where(periods, rules.get(key, np.inf), np.inf) - top

    def line_room(self, x):
        flows, angles = (self.flows(x), self.angles(x)) if self.lines else (None, None)
        for n, line in enumerate(self.lines):
            (low, high), flow = self.limits(line), flows[..., n, :]
            yield ("limit", line["name"]), high - flow
            yield ("reverse_limit", line["name"]), flow - low
            for key, sign in (("angle_min", 1), ("angle_max", -1)):
                if key in line:
                    room = sign * (angles[..., n, :] - np.radians(line[key]))
                    yield (key, line["name"]), np.where(self.in_service[n], room * abs(self.susceptance[n]), np.inf)

    def worst_miss(self, x, floor=0):
        broken = [name for name, cost in self.switching.items() if cost is None]
        return (1, ("commitment", *broken)) if broken else super().worst_miss(x, floor)

    def schedule_of(self, result):
        x, document = super().schedule_of(result), result.to_dict()
        for (product, name), i in self.reserve_row.items():
            x[i] = document["reserve"][product][name]
        for rows, key in ((self.link_row, "flow"), (self.short_row, "bus_deficit")):
            for name, i in rows.items():
                x[i] = document.get(key, {}).get(name, 0)
        return x


class Formulation(linear_oracle.Formulation):
    """A quadratic cost becomes its tangent at the schedule `near`."""

    def __init__(self, day, near=None):
        self.near = near
        super().__init__(day)

    def _highs(self):
        day, high = self.day, super()._highs()
        for unit in day.free:  # no plant here comes near this output
            high[day.row[unit["name"]]] = np.minimum(high[day.row[unit["name"]]], 2000)
        for product in day.products:
            rows = [i for (name, _), i in day.reserve_row.items() if name == product["name"]]
            high[rows] = np.minimum(high[rows], day.series(product, "requirement"))
        return high

    @functools.cached_property
    def on(self):
        """By name: a binary where the unit is free, and else 0 or 1."""
        on = {name: [int(flag) for flag in flags] for name, flags in self.day.on.items()}
        for unit in self.day.free:
            sides = zip(self.day.series(unit, "must_run", 0), on[unit["name"]])
            on[unit["name"]] = [self.variable(must, 1, integer=True) if able else 0 for must, able in sides]
        return on

    def running(self, row, t):
        unit = next(unit for unit in self.day.units if row in self.day.rows_of(unit))
        return self.on[unit["name"]][t] if self.day.on[unit["name"]][t] else 1

    def rate(self, unit, t, power, on):
        rate = super().rate(unit, t, power, on)
        if square := unit.get("cost", {}).get("quadratic"):
            at = self.near[self.day.row[unit["name"]], t]
            rate += square * at * (2 * power - at * on)
        return rate

    def balance(self):
        super().balance()
        self.totals["cost"] += sum(self.day.switching.values())
        for unit in self.day.free:
            self.switches(unit)
        self.reserves()
        if self.day.buses:
            self.grid()

    def switches(self, unit):
        day, rules, on = self.day, unit["commitment"], self.on[unit["name"]]
        for i, t in itertools.product(day.rows_of(unit), range(day.periods)):
            self.between(0, self.x[i, t] - day.floor[i, t] * on[t], np.inf)
            self.at_most_zero_if(1 - on[t], self.x[i, t])
        # The change before the horizon is one more, between two periods that are given.
        first = int(rules["initial_hours"] > 0)
        states = [1 - first, first, *on]
        times = [None, -abs(rules["initial_hours"]), *(np.cumsum(day.hours) - day.hours)]
        for s, t in itertools.combinations(range(1, len(states)), 2):
            start = states[s] - states[s - 1]
            if times[t] < times[s] + rules.get("min_up", 0) - HAIR:
                self.between(0, states[t] - start, np.inf)
            if times[t] < times[s] + rules.get("min_down", 0) - HAIR:
                self.between(-np.inf, states[t] - start, 1)
        for t in range(2, len(states)):
            paid = self.variable(0)
            self.totals["cost"] += paid
            self.between(0, paid - rules.get("shutdown_cost", 0) * (states[t - 1] - states[t]), np.inf)
            for s in range(1, t):
                off_since_then = states[s - 1] - sum(states[s:t]) + states[t] - 1
                self.between(0, paid - start_cost(rules, times[t] - times[s]) * off_since_then, np.inf)
        if unit.get("p_initial", -np.inf) > rules.get("shutdown_limit", np.inf):
            self.between(1, on[0], 1)

    def reach(self, name):
        """The output with all of its reserve called, upward and downward."""
        power = self.power[name]
        return power + self.day.held(self.x, name, "up"), power - self.day.held(self.x, name, "down")

    def reserves(self):
        day = self.day
        for product in day.products:
            rows = [i for (name, _), i in day.reserve_row.items() if name == product["name"]]
            self.between(day.series(product, "requirement"), self.x[rows].sum(axis=0), np.inf)
        for unit in day.holders:
            i, (top, bottom) = day.row[unit["name"]], self.reach(unit["name"])
            self.between(-np.inf, top, np.maximum(day.ceiling[i], 0))
            for t, on in enumerate(self.on[unit["name"]]):
                self.between(0, bottom[t] - day.floor[i, t] * on, np.inf)
                self.at_most_zero_if(1 - on, top[t] - bottom[t])

    def production(self):
        """A second discharge, at the same head and spill, must give the output with all of the reserve called."""
        super().production()
        day = self.day
        for lake in (lake for lake in day.lakes if any(lake is holder for holder in day.holders)):
            name, ends = lake["name"], day.flow_limits(lake)
            heads = day.head(lake, self.volume[name] - lake["v_initial"])
            sides = zip((1,) if "planes" in lake else (1, -1), self.reach(name))
            for (sign, called), t in itertools.product(sides, np.flatnonzero(day.on[name])):
                on, flow = self.on[name][t], self.variable(ends[0][t], ends[1][t])
                if "power_points" in lake:
                    outputs = [self.on_line(flow, lake["power_points"], 1)]
                else:
                    terms = {"q": flow, "spill": self.x[day.s_row[name], t], "v": heads[t], "constant": 1}
                    formulas = lake.get("planes") or [lake["power"]]
                    outputs = [sum(formula.get(key, 0) * term for key, term in terms.items()) for formula in formulas]
                if sign > 0 and lake.get("negative_power") == "clip":
                    on, unable = self.one_of(2, on)
                    self.at_most_zero_if(unable, called[t])
                for output in outputs:
                    self.at_most_zero_if(on, sign * (called[t] - output))

    def pumps(self):
        super().pumps()
        for pump in self.day.pumps:
            if any(name == pump.get("reversible") for _, name in self.day.reserve_row):
                held = self.day.held(self.x, pump["reversible"], "up")
                self.exclusive(self.x[self.day.pump_row[pump["name"]]], held)

    def ramps(self):
        day = self.day
        for unit in day.thermal + day.hydro + day.lakes:
            rules, (top, bottom) = unit.get("commitment", {}), self.reach(unit["name"])
            on = [int(rules.get("initial_hours", 1) > 0), *self.on[unit["name"]], 1]
            for t, before in enumerate([unit.get("p_initial"), *self.power[unit["name"]][:-1]]):
                was, now, then = on[t : t + 3]
                if before is not None:
                    for key, move in (("ramp_up", top[t] - before), ("ramp_down", before - bottom[t])):
                        if key in unit:
                            self.at_most_zero_if(was + now - 1, move - unit[key] * day.hours[t])
                for key, change in (("startup_limit", now - was), ("shutdown_limit", now - then)):
                    if key in rules:
                        self.at_most_zero_if(change, top[t] - rules[key])

    def grid(self):
        """The angles are in degrees."""
        day = self.day
        angle = {name: np.array([self.variable() for _ in day.hours]) for name in day.short_row}
        net = {name: self.x[i] - load for (name, i), load in zip(day.short_row.items(), day.loads)}
        self.between(0, self.x[list(day.short_row.values())].sum(axis=0) - self.x[day.deficit_row], 0)
        for unit in day.units:
            net[unit["bus"]] = net[unit["bus"]] + self.power[unit["name"]]
        for line, used in zip(day.lines, day.in_service):
            if "reactance" in line:
                across = angle[line["source"]] - angle[line["target"]]
                flow = (across - line.get("shift", 0)) * np.radians(day.case.get("base_mva", 100) / line["reactance"])
                flow = np.where(used, flow, 0)
                self.between(line.get("angle_min", -np.inf), across[used], line.get("angle_max", np.inf))
                self.between(day.limits(line)[0], flow, day.limits(line)[1])
            else:
                flow = self.x[day.link_row[line["name"]]]
            net[line["source"]], net[line["target"]] = net[line["source"]] - flow, net[line["target"]] + flow
        for balance in net.values():
            self.between(0, balance, 0)


class Found(NamedTuple):
    day: Operation  # with the commitment
    witness: oracle.Witness


def minimum(case, on=None, near=None):
    """The program's least objective, its commitment and its schedule, or None if it has none."""
    day = Operation(case, on)
    if None in day.switching.values() or (day.low > day.high).any():
        return None
    program = Formulation(day, near)
    objective = linear(sum(weight * program.totals.get(name, 0) for name, weight in day.weights.items()))
    if (values := program.minimise(objective)) is None:
        return None

    def value(expression):
        return sum(values[n] * c for n, c in linear(expression).terms.items())

    on = {unit["name"]: [value(flag) > 0.5 for flag in program.on[unit["name"]]] for unit in committed(case)}
    return value(objective), on, values[: program.x.size].reshape(day.shape)


def optimum(case, on=None):
    """The best schedule of a linear case as a `Found`, or None if there is none."""
    if not (least := minimum(case, on)):
        return None
    cost, day, x = least[0], Operation(case, least[1]), least[2]
    (miss, where), doubt = day.worst_miss(x), 1e-8 * sum(map(abs, day.parts(x))) + 1e-5
    assert miss <= 1e-6, f"the oracle's own optimum misses {where} by {miss}"
    assert abs(cost - day.objective(x)) <= doubt, f"the oracle's own optimum costs {day.objective(x)}, not {cost}"
    return Found(day, oracle.Witness(day.objective(x), x, doubt))


def best_of(found):
    return min(filter(None, found), key=lambda one: one.witness.objective, default=None)


def by_enumeration(case):
    return best_of(optimum(case, on) for on in each_of(commitments(case)))


def search(case, hints):
    """The best that descents find from each (commitment, schedule) and from those with one unit's series changed."""

    def descend(on, x, pieces):
        day = Operation(case, on)
        witness = oracle.explore(day_oracle.Search(day), [x], 0, pieces)
        return witness and Found(day, witness)

    if not (best := best_of(descend(on, x, 1) for on, x in hints)):
        return None
    on, x = best.day.commitment, best.witness.schedule
    changes = [(name, own) for name, series in commitments(case).items() for own in series if (own != on[name]).any()]
    changes.sort(key=lambda change: (change[1] != on[change[0]]).sum())
    return best_of([best, *(descend(on | {name: own}, x, 0) for name, own in changes[:6])])
