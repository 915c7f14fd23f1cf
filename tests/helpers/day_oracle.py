"""The verifier and the search of `oracle`, with outages, tables, pumps, stores, markets, cuts, groups and caps.

A schedule has a row for each unit's output, then each discharge, each spill and each pump's flow, then the deficit.
Its last row is the search's own: it ends in a number that no cut exceeds, which makes the future cost smooth.
"""

import copy
import itertools

import numpy as np
import oracle
from oracle import curve, overlap

KINDS = ("thermal", "hydro", "reservoir", "wind", "renewable", "market", "storage", "pump")


def broken_line(points, x, at):
    """The value at `x` of the segment in which `at` lies."""
    xs, ys = np.array(points, float).T
    if len(xs) == 1:
        return ys[0] + 0 * x
    n = np.clip(np.searchsorted(xs, at) - 1, 0, len(xs) - 2)
    return ys[n] + (np.diff(ys) / np.diff(xs))[n] * (x - xs[n])


class Day(oracle.System):
    def __init__(self, case):
        self.case, self.demand = case, np.array(case["demand"], float)
        self.periods = len(self.demand)
        self.hours = self.series(case, "hours", 1)
        self.k, self.weights = oracle.volume_per_flow_hour(case), case.get("weights", {"cost": 1})
        kinds = [case.get(kind, []) for kind in KINDS]
        self.thermal, self.hydro, self.lakes, self.wind, self.renewables, self.markets, self.stores, self.pumps = kinds
        self.units, rows = [unit for kind in kinds for unit in kind], itertools.count()
        self.row, self.q_row, self.s_row, self.pump_row = (
            {unit["name"]: next(rows) for unit in units} for units in (self.units, self.lakes, self.lakes, self.pumps)
        )
        self.deficit_row, self.future_row = next(rows), next(rows)
        self.shape = (next(rows), self.periods)
        self.on = {unit["name"]: self.series(unit, "outage", False) == 0 for unit in self.units}
        self.cuts, self.inside = case.get("future_cost", []), None
        self._read_limits(self.units)
        self._read_losses()
        self._read_rivers()

    def series(self, table, key, default=None):
        return np.zeros(self.periods) + np.array(table.get(key, default), float)

    def _read_limits(self, units):
        self.low, self.high, self.zones, self.kinks = np.zeros(self.shape), np.zeros(self.shape), {}, {}

        def limit(i, unit, low, high, points=(), zones=()):
            if points:
                low, high = np.maximum(low, points[0][0]), np.minimum(high, points[-1][0])
            self.low[i], self.high[i] = (np.where(self.on[unit["name"]], side, 0) for side in (low, high))
            self.kinks[i] = [x for x, _ in points[1:-1]]
            self.zones[i] = [(np.where(self.on[unit["name"]], a, b), b + 0 * self.hours) for a, b in zones]

        for unit in self.thermal + self.hydro + self.lakes + self.renewables:
            sides = self.series(unit, "p_min", 0), self.series(unit, "p_max", np.inf)
            limit(self.row[unit["name"]], unit, *sides, unit.get("cost_points", ()), unit.get("prohibited_power", ()))
        for farm in self.wind:
            most = oracle.available(farm, self.periods)
            limit(self.row[farm["name"]], farm, 0 if farm.get("curtailable") else most, most)
        for units, into, out in ((self.markets, "sell_max", "buy_max"), (self.stores, "charge_max", "discharge_max")):
            for unit in units:
                limit(self.row[unit["name"]], unit, -self.series(unit, into, np.inf), self.series(unit, out, np.inf))
        for store in self.stores:
            self.kinks[self.row[store["name"]]] = [0]
        for pump in self.pumps:
            limit(self.row[pump["name"]], pump, -pump["consumption"] * self.series(pump, "q_max"), 0)
            limit(self.pump_row[pump["name"]], pump, 0, self.series(pump, "q_max"))
        for lake in self.lakes:
            sides = self.series(lake, "q_min", 0), self.series(lake, "q_max", np.inf)
            points, zones = lake.get("power_points", ()), lake.get("prohibited_discharge", ())
            limit(self.q_row[lake["name"]], lake, *sides, points, zones)
            self.high[self.s_row[lake["name"]]] = self.series(lake, "spill_max", 0)
        if "deficit_cost" in self.case:
            self.high[self.deficit_row] = np.maximum(self.demand, 0)

    def _read_rivers(self):
        """`upstream` holds each row of the schedule that reaches a lake, with the hours for which it does."""
        edges = np.r_[0, np.cumsum(self.hours)]
        self.given = {lake["name"]: self.hours * self.series(lake, "inflow", 0) for lake in self.lakes}
        self.upstream = {lake["name"]: [] for lake in self.lakes}
        for lake in self.lakes:
            name, below, delay = lake["name"], lake.get("downstream"), lake.get("delay", 0)
            spill_delay = lake.get("spill_delay", 0 if "spill_to" in lake else delay)
            for row, target, lag, past in (
                (self.q_row[name], below, delay, lake.get("past_release", 0)),
                (self.s_row[name], lake.get("spill_to", below), spill_delay, lake.get("past_spill", 0)),
            ):
                if target is not None:
                    self.upstream[target].append((row, overlap(edges[:-1] + lag, edges[1:] + lag, edges)))
                    length = lake.get("past_hours", self.hours[0]) if isinstance(past, list) else lag
                    past = np.atleast_1d(past)
                    length = np.zeros(len(past)) + length
                    starts = lag - np.cumsum(length[::-1])[::-1]
                    self.given[target] = self.given[target] + past @ overlap(starts, starts + length, edges)
        for pump in self.pumps:
            for end, sign in (("source", -1), ("target", 1)):
                self.upstream[pump[end]].append((self.pump_row[pump["name"]], sign * np.diag(self.hours)))

    def within(self, low, high):
        piece = copy.copy(self)
        piece.inside = (low + high) / 2
        return piece

    def side(self, x, row):
        """The point that decides on which side of its kinks a row lies."""
        return (x.real if self.inside is None else self.inside)[..., row, :]

    def delivered(self, x):
        return super().delivered(x) + x[..., self.deficit_row, :]

    def arriving(self, name, x):
        return self.k * (self.given[name] + sum(x[..., row, :] @ hours for row, hours in self.upstream[name]))

    def volume(self, lake, x):
        return lake["v_initial"] + self.gain(lake, x)

    def energy(self, store, x):
        i = self.row[store["name"]]
        rate = np.where(
            self.side(x, i) < 0, store.get("charge_efficiency", 1), 1 / store.get("discharge_efficiency", 1)
        )
        return store.get("e_initial", 0) - np.cumsum(rate * x[..., i, :] * self.hours, axis=-1)

    def outputs(self, lake, x):
        i, on = self.q_row[lake["name"]], self.on[lake["name"]]
        if "power_points" in lake:
            return [on * broken_line(lake["power_points"], x[..., i, :], self.side(x, i))]
        return [on * output for output in super().outputs(lake, x)]

    def water_used(self, plant, x):
        if "discharge" not in plant:
            return super().water_used(plant, x)
        name = plant["name"]
        return self.k * curve(plant["discharge"], x[..., self.row[name], :]) @ (self.on[name] * self.hours)

    def cut_values(self, x):
        ends = {lake["name"]: self.volume(lake, x)[..., -1] for lake in self.lakes}
        terms = [[slope * ends[name] for name, slope in cut.get("slopes", {}).items()] for cut in self.cuts]
        return [sum(term, cut.get("constant", 0) + 0 * x[..., 0, 0]) for cut, term in zip(self.cuts, terms)]

    def cost_parts(self, x):
        parts = {}
        for i, unit in enumerate(self.thermal):
            power, at = x[..., i, :], self.side(x, i)
            rate = curve(unit["cost"], power) if "cost" in unit else broken_line(unit["cost_points"], power, at)
            if valve := unit.get("valve"):
                wave, lobe = (np.sin(valve["frequency"] * (p - unit.get("p_min", 0))) for p in (power, at))
                rate = rate + abs(valve["amplitude"]) * np.where(lobe < 0, -wave, wave)
            parts[unit["name"]] = rate @ (self.on[unit["name"]] * self.series(unit, "cost_factor", 1) * self.hours)
        for lake in self.lakes:
            if "end_value" in lake:
                parts[lake["name"]] = -lake["end_value"] * self.volume(lake, x)[..., -1]
        for market in self.markets:
            parts[market["name"]] = x[..., self.row[market["name"]], :] @ (self.series(market, "price") * self.hours)
        if "deficit_cost" in self.case:
            parts["deficit"] = x[..., self.deficit_row, :] @ (self.series(self.case, "deficit_cost") * self.hours)
        if self.cuts:
            exact = self.inside is None
            parts["future_cost"] = np.max(self.cut_values(x), axis=0) if exact else x[..., self.future_row, -1]
        return parts

    def terms(self, x):
        """The terms of each objective."""
        terms = {"cost": [0 * x[..., 0, 0], *self.cost_parts(x).values()], "loss": [self.loss(x) @ self.hours]}
        for i, unit in enumerate(self.thermal):
            for name, emission in unit.get("emissions", {}).items():
                terms.setdefault(name, []).append(curve(emission, x[..., i, :]) @ (self.on[unit["name"]] * self.hours))
        return terms

    def parts(self, x, signs=None):
        return [self.weights.get(name, 0) * term for name, terms in self.terms(x).items() for term in terms]

    def rows(self, x, sizes, flags):
        """As in `oracle`. A flag on a plant's output says that it clips, and on a pump's flow that it may run."""
        mw, equal, above = sizes["power"], {}, {}

        def between(table, low, value, high, size, start=0):
            for key, sign in ((low, 1), (high, -1)):
                if key in table or key in ("v_min", "e_min"):
                    limit = self.series(table, key, 0)
                    given = np.isfinite(limit)
                    above[key, table["name"]] = sign * (value[..., given] + (start - limit[given])) / size

        equal["balance"] = (self.delivered(x) - self.demand) / mw
        for unit in self.thermal + self.hydro + self.lakes:
            name = unit["name"]
            power, on = x[..., self.row[name], :], self.on[name]
            rise = power - np.concatenate([0 * power[..., :1] + unit.get("p_initial", 0), power[..., :-1]], axis=-1)
            held = on & np.r_["p_initial" in unit, on[:-1]]
            for key, sign in (("ramp_up", 1), ("ramp_down", -1)):
                if key in unit:
                    above[key, name] = (unit[key] * self.hours - sign * rise)[..., held] / mw
            if "water" in unit:
                miss = self.water_used(unit, x) - unit["water"] + unit.get("spill", 0)
                equal["water", name] = miss[..., None] / sizes[name]
        for lake in self.lakes:
            name, gain, first = lake["name"], self.gain(lake, x), lake["v_initial"]
            between(lake, "v_min", gain, "v_max", sizes[name], first)
            between(lake, "outflow_min", self.release(name, x), "outflow_max", 10)
            if "v_final" in lake:
                equal["v_final", name] = (gain[..., -1:] + (first - lake["v_final"])) / sizes[name]
            power, off = x[..., self.row[name], :], flags[self.row[name]]
            equal["clipped", name] = power[..., off] / mw
            for n, output in enumerate(self.outputs(lake, x)):
                (above if "planes" in lake else equal)["output", name, n] = (output - power)[..., ~off] / mw
                if "planes" not in lake:
                    above["clipped", name] = -output[..., off] / mw
        for pump in self.pumps:
            name, i = pump["name"], self.pump_row[pump["name"]]
            equal["consumption", name] = (x[..., self.row[name], :] + pump["consumption"] * x[..., i, :]) / mw
            if "reversible" in pump:
                equal["reversible", name] = (
                    np.where(flags[i], x[..., self.q_row[pump["reversible"]], :], x[..., i, :]) / 10
                )
        for store in self.stores:
            energy, size = self.energy(store, x), mw * self.hours.sum()
            between(store, "e_min", energy, "e_max", size)
            if "e_final" in store:
                equal["e_final", store["name"]] = (energy[..., -1:] - store["e_final"]) / size
        for group in self.case.get("group", []):
            between(group, "p_min", sum(x[..., self.row[name], :] for name in group["units"]), "p_max", mw)
        for name, cap in self.case.get("caps", {}).items():
            above["cap", name] = (cap - sum(self.terms(x)[name]))[..., None] / max(abs(cap), mw)
        for n, value in enumerate(self.cut_values(x) if self.inside is not None else ()):
            above["cut", n] = (x[..., self.future_row, -1] - value)[..., None] / (100 * mw * self.hours.sum())
        return equal, above

    def clipping(self, x):
        flags = super().clipping(x)
        for pump in self.pumps:
            if "reversible" in pump:
                flags[self.pump_row[pump["name"]]] = x[self.pump_row[pump["name"]]] > x[self.q_row[pump["reversible"]]]
        return flags

    def worst_miss(self, x, floor=0):
        x = x.copy()
        x[self.future_row] = 0
        return super().worst_miss(x, floor)

    def schedule(self, power, discharge, spill, pumped, deficit=None):
        """The array for mappings from a name to a series."""
        x = np.zeros(self.shape)
        for rows, table in ((self.row, power), (self.q_row, discharge), (self.s_row, spill), (self.pump_row, pumped)):
            for name, i in rows.items():
                x[i] = table[name]
        x[self.deficit_row] = 0 if deficit is None else deficit
        return x

    def schedule_of(self, result):
        return self.schedule(result.power, result.discharge, result.spill, result.pumped, result.deficit)


class Search(oracle.Search):
    """Its pieces are also the segments of a table, a store's two directions, and a reversible pump's two uses."""

    def __init__(self, day):
        self.system, self.best, self.best_choice = day, None, None
        far = np.where(np.arange(day.shape[0]) < len(day.row), 1200.0, 250.0)[:, None]
        self.low = np.where(np.isinf(day.low), -far, day.low)
        self.high = np.where(np.isinf(day.high), np.maximum(self.low, 0) + far, day.high)
        if day.cuts:
            middle = max(day.cut_values(np.zeros(day.shape)))
            steepest = max(sum(map(abs, cut.get("slopes", {}).values())) for cut in day.cuts)
            reach = 1 + steepest * day.k * 100 * day.hours.sum()
            self.low[day.future_row, -1], self.high[day.future_row, -1] = middle - reach, middle + reach
        self.pieces = {at: self._pieces(*at) for at in np.ndindex(day.shape)}

    def _pieces(self, i, t):
        day, bands = self.system, [(self.low[i, t], self.high[i, t])]
        if any(day.pump_row[pump["name"]] == i and "reversible" in pump for pump in day.pumps) and self.high[i, t]:
            return [(0, 0, 1, False), (*bands[0], 1, True)]
        kinks = list(day.kinks.get(i, ()))
        if i < len(day.thermal) and (valve := day.thermal[i].get("valve")):
            kinks += list(np.arange(day.thermal[i].get("p_min", 0), self.high[i, t], np.pi / valve["frequency"]))
        for a, b in [(a[t], b[t]) for a, b in day.zones.get(i, ()) if a[t] < b[t]]:
            cut = [part for low, high in bands for part in ((low, min(high, a)), (max(low, b), high))]
            bands = [(low, high) for low, high in cut if low <= high] or bands
        ends = [[low, *sorted(kink for kink in kinks if low < kink < high), high] for low, high in bands]
        clips = any(day.row[lake["name"]] == i and lake.get("negative_power") == "clip" for lake in day.lakes)
        return [
            (*band, 1, off) for row in ends for band in itertools.pairwise(row) for off in (False, True)[: 1 + clips]
        ]

    def descend(self, choice, start):
        day, start = self.system, start.copy()
        start[day.future_row, -1] = max(day.cut_values(start), default=0)
        super().descend(choice, start)

    def touching(self, x):
        """For each entry of a schedule, the pieces that it lies in or next to."""
        day, hair = self.system, 1e-4
        either = np.zeros(day.shape, bool)
        for lake in day.lakes:
            lowest = np.min(day.outputs(lake, x), axis=0)
            either[day.row[lake["name"]]] = (lowest > -hair) & (x[day.row[lake["name"]]] < hair)
        for pump in day.pumps:
            if "reversible" in pump:
                either[day.pump_row[pump["name"]]] = x[day.q_row[pump["reversible"]]] < hair
        return [
            [
                n
                for n, (low, high, _, flag) in enumerate(pieces)
                if low - hair <= x[at] <= high + hair and (either[at] or flag == pieces[own][3])
            ]
            or [own]
            for (at, pieces), own in zip(self.pieces.items(), self.choice_at(x))
        ]


def search(case, hints=(), starts=2, pieces=8):
    """The best schedule found, as a `Witness`, or None."""
    return oracle.explore(Search(Day(case)), hints, starts, pieces)
