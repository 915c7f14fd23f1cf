"""Feasible schedules, each with a case that was fitted around it.

The schedule is drawn first. The limits, ramps, minimum times, zones and demand then follow from it, mostly with no
slack, because an invalid row shows only at the edge of the feasible set. Nothing here uses the package. To cover a new
feature, add a method that fits its keys to the schedule, and call it from `Planted.__init__` or from a unit's method.
"""

from itertools import pairwise

import numpy as np

_THERMAL = "ramps zones negative identical"
KINDS = {
    "commitment": f"{_THERMAL} operated commitment reserve tables storage network",
    "quadratic commitment": f"{_THERMAL} operated commitment reserve squares market",
    "valve commitment": f"{_THERMAL} operated commitment squares valves tables emissions",
    "linear river": f"{_THERMAL} operated commitment reserve tables reservoirs planes storage market network",
    "everything": f"{_THERMAL} operated commitment reserve squares valves tables reservoirs planes storage market "
    "emissions losses wind hydro renewable",
    "dynamic dispatch": f"{_THERMAL} squares valves emissions losses wind uncertainty",
    "valve cascade": f"{_THERMAL} squares valves reservoirs wind",
    "fixed head": "negative identical squares emissions losses wind hydro uncertainty",
    "papers": f"{_THERMAL} squares valves reservoirs planes emissions losses wind hydro uncertainty",
}
"""The features that a case may have. Several relaxations apply only to cases that lack certain features."""


class Planted:
    """`case` is a plain dict. `values[quantity][owner]` is a series, for each decision of the schedule."""

    def __init__(self, seed, attempt=0):
        self.rng = np.random.default_rng([seed, attempt])
        self.kind = list(KINDS)[seed % len(KINDS)]
        self.features = set(KINDS[self.kind].split())
        self.operated = "operated" in self.features
        self.periods = self.pick(2, 3, 4, 5, 6, 8) if self.operated else self.pick(1, 2, 3, 3, 4)
        uneven = self.chance(0.7)
        self.hours = self.series(0.1, 1 / 3, 0.5, 1, 2, 3) if uneven else np.full(self.periods, self.pick(0.1, 1.0))
        self.edges = np.r_[0.0, np.cumsum(self.hours)]
        self.case = {"hours": self.hours.tolist()}
        self.values = {name: {} for name in ("power", "discharge", "spill", "pumped", "on", "reserve", "flow")}
        self.directions = [way for way in ("up", "down") if self.has("reserve", 0.4)]
        self.volume_per_flow_hour = 1
        self.emits = self.has("emissions", 0.3)
        for number in range(self.pick(1, 1, 2, 3) if self.kind != "dynamic dispatch" else self.pick(2, 3)):
            self.thermal(
                [f"T{number}{suffix}" for suffix in "abc"[: self.pick(2, 3) if self.has("identical", 0.3) else 1]]
            )
        if self.has("reservoirs", 0.6) or self.kind in ("valve cascade", "linear river"):
            self.river()
        for feature in ("hydro", "wind", "renewable", "storage", "market"):
            if self.has(feature, 0.8 if self.kind == "fixed head" else 0.25):
                getattr(self, feature)()
        self.reserves()
        if self.has("operated", 0.15):
            self.group()
        if self.has("network", 0.25):
            self.network()
        else:
            self.demand()
        if self.has("uncertainty", 0.15) and not self.case.keys() & {"losses", "hydro"}:
            self.case["uncertainty"] = {"cv_power": {"T0a": 0.1}}
        if self.emits:
            self.case["weights"] = {"cost": self.pick(0.5, 1), "nox": 3}

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def chance(self, share):
        return self.rng.random() < share

    def has(self, feature, share):
        return feature in self.features and self.chance(share)

    def series(self, *options):
        return self.rng.choice(np.array(options, float), self.periods)

    def slack(self):
        return self.pick(0, 0, 0, 0, 0, 0, 0.5, 0.5, 7, 40)

    def add(self, kind, part):
        self.case.setdefault(kind, []).append(part)

    def ceiling(self, values, where=True, by_period=0.3):
        """An upper limit on the values that count, as one number or as a series. They are shaped (copy, period)."""
        values = np.atleast_2d(values)
        tops = np.where(where, values, -np.inf).max(axis=0)
        most = tops.max() if np.isfinite(tops).any() else values.max()
        if self.has("operated", by_period):
            return (np.where(np.isfinite(tops), tops, most) + self.slack() * self.series(0, 1)).tolist()
        return float(most + self.slack())

    def floor(self, values, where=True, by_period=0.3, least=-np.inf):
        return np.maximum(0.0 - np.array(self.ceiling(-values, where, by_period)), least).tolist()

    def status(self, copies, may_commit=True):
        """Whether the unit has a commitment, when each copy is on, and the keys for its outages."""
        committed = may_commit and self.has("commitment", 0.75)
        out = self.series(0, 0, 0, 1) > 0 if self.has("operated", 0.2) else np.zeros(self.periods, bool)
        on = np.ones((copies, self.periods), bool)
        if committed:
            on = np.cumsum(self.rng.random(on.shape) < self.pick(0.25, 0.5, 0.8), axis=1) % 2 == self.pick(0, 1)
        return committed, on & ~out, {"outage": out.tolist()} if out.any() else {}

    def outputs(self, on, low, high):
        """One unit's output: at its limits, anywhere, or as fast as slow ramps allow after starts and before stops."""
        style = self.pick("ends", "anywhere", "slow", "ramping", "ramping")
        if style == "ends":
            return self.series(low, high, high, (low + high) / 2) * on
        if style == "anywhere":
            return self.rng.uniform(low, high, self.periods) * on
        if style == "slow":
            steps = self.series(-1, 0, 1) * self.pick(2, 10) * self.hours
            return np.clip(self.pick(low, high, (low + high) / 2) + np.cumsum(steps), low, high) * on
        power, rise, fall = np.full(self.periods, float(high)), self.pick(3, 10, 30), self.pick(3, 10, 30)
        first, last = low + self.pick(0, 5, 20), low + self.pick(0, 5, 20)
        for t in range(1, self.periods):
            power[t] = min(power[t], power[t - 1] + rise * self.hours[t] if on[t - 1] else first)
        for t in reversed(range(self.periods - 1)):
            power[t] = min(power[t], power[t + 1] + fall * self.hours[t + 1] if on[t + 1] else last)
        return power * on

    def held(self, names, on, share=0.7, headroom=None):
        """The upward and downward reserve of each copy. `headroom` is the most that it can deliver each way."""
        found = {"up": np.zeros(on.shape), "down": np.zeros(on.shape)}
        for way in (way for way in self.directions if self.chance(share)):
            found[way] = self.rng.choice([0.0, 0.0, 2.0, 9.0], on.shape) * on
            if headroom:
                found[way] = headroom[way].clip(min=0) * self.series(0, 0.5, 1, 1) * on
            self.values["reserve"] |= {f"{way}:{name}": row for name, row in zip(names, found[way])}
        return found["up"], found["down"]

    def dynamics(self, names, committed, on, power, up, down):
        """The keys that link a plant's periods: its ramps and its commitment."""
        keys, was_on = {}, not committed or self.chance(0.5)
        before = float(max(power[0, 0] + self.pick(0, 0, -8, 8), 0)) if self.chance(0.5) else None
        earlier, was = np.c_[np.full(len(on), before or 0.0), power[:, :-1]], np.c_[np.full(len(on), was_on), on]
        ramped = on & was[:, :-1]
        ramped[:, 0] &= before is not None
        if self.operated or names[0].startswith("T"):
            for key, change in (("ramp_up", power + up - earlier), ("ramp_down", earlier - power + down)):
                if self.has("ramps", 0.7 if self.operated or self.kind == "dynamic dispatch" else 0.25):
                    keys[key] = float((change / self.hours)[ramped].max(initial=0) + self.slack()) or self.pick(1, 10)
            keys |= {} if before is None else {"p_initial": before}
        if committed:
            self.values["on"] |= dict(zip(names, 1.0 * on))
            keys["commitment"] = self.commitment(was, power + up, before)
            if self.chance(0.15):
                keys["must_run"] = (on.all(axis=0) & (self.series(0, 1) > 0)).tolist()
        return keys

    def commitment(self, was, reach, before):
        """`was` has the state before the horizon as its first column, and `reach` is output plus upward reserve."""
        initial, lasted = self.pick(0.5, 1, 2, 5), {True: [], False: []}
        for row in was:
            changes = np.flatnonzero(np.diff(row))
            for t, hours in zip(changes, np.diff(np.r_[-initial, self.edges[changes]])):
                lasted[bool(row[t])].append(float(hours))
        keys = {"initial_hours": initial if was[0, 0] else -initial, "shutdown_cost": self.pick(0, 0, 35)}
        for key, state in (("min_up", True), ("min_down", False)):
            keys[key] = min(lasted[state], default=self.pick(1, 3, 20)) * self.pick(1, 1, 1, 0.7, 0)
        afters = sorted({self.pick(0, 0.5, 1, 2, 4, *lasted[False]) for _ in range(self.pick(0, 1, 2, 3))})
        costs = self.rng.choice([0.0, 20.0, 100.0, 450.0], len(afters))
        keys["startup"] = [
            {"after": after, "cost": cost}
            for after, cost in zip(afters, (np.sort(costs) if self.chance(0.6) else costs).tolist())
        ]
        starts, stops = was[:, 1:] & ~was[:, :-1], was[:, :-1] & ~was[:, 1:]
        last = np.c_[np.full(len(was), before or 0.0), reach[:, :-1]]
        for key, values in (("startup_limit", reach[starts]), ("shutdown_limit", last[stops])):
            if self.chance(0.75):
                keys[key] = float(values.max(initial=0) + self.slack()) or self.pick(0, 15, 40)
        return keys

    def zones(self, values, low, high):
        """Intervals between the values, which often end exactly at one. They may hold zero, or pass a limit."""
        gaps = [gap for gap in pairwise(np.unique(np.r_[values, low - 5, high + 5]).tolist()) if gap[1] - gap[0] > 1]
        chosen = [gaps[k] for k in sorted(set(self.rng.integers(len(gaps), size=2).tolist()))]
        return [[start + self.pick(0, 0, 0.3), end - self.pick(0, 0, 0.3)] for start, end in chosen]

    def corners(self, values, low, high):
        """The arguments of a table that spans the limits. Some are values of the schedule."""
        inner = self.rng.choice(np.r_[values, self.rng.uniform(low, high, 3)], self.pick(0, 1, 3))
        first, last = low - self.pick(0, 0, 4) * (low > 4), max(high + self.pick(0, 0, 9), low + 1)
        return np.unique(np.r_[first, last, [x for x in inner.round(2) if first + 0.1 < x < last - 0.1]])

    def thermal(self, names):
        """Several names give identical units, each with a schedule of its own."""
        committed, on, unit = self.status(len(names))
        low = self.pick(-20, -50, -130) if self.has("negative", 0.3) else self.pick(0, 10, 35.5)
        high = low + self.pick(30, 80, 150)
        power = np.array([self.outputs(row, low, high) for row in on])
        if valves := self.has("valves", 1 if self.kind == "valve cascade" else 0.75):
            frequency = self.pick(0.035, 0.084, np.pi / 25, 0.2) if self.kind != "valve cascade" else 0.05
            unit["valve"] = {"amplitude": self.pick(1, 30, 300), "frequency": frequency}
            step = np.pi / frequency / self.pick(1, 1, 2)
            power = (low + np.rint((power - low) / step) * step) * on if self.chance(0.5) else power
        up, down = self.held(names, on)
        unit["p_min"] = low - float(down.max()) if valves or not on.any() else self.floor(power - down, on)
        unit["p_max"] = np.maximum(self.ceiling(power + up, on), np.maximum(unit["p_min"], 0)).tolist()
        least, most = np.min(unit["p_min"]), np.max(unit["p_max"])
        if self.has("tables", 0.4):
            outputs = self.corners(power[on], least, most)
            slopes = self.rng.uniform(-5, 40, len(outputs) - 1)
            slopes = np.sort(slopes) if self.chance(0.5) else slopes
            unit["cost_points"] = np.c_[outputs, np.cumsum(np.r_[100, slopes * np.diff(outputs)])].tolist()
        else:
            square = self.pick(0, 0.002, 0.01, 0.08, 0.08, -0.005) * ("squares" in self.features)
            unit["cost"] = {"quadratic": square, "linear": self.pick(2, 10, 25), "constant": self.pick(0, 290)}
        if self.has("operated", 0.15):
            unit["cost_factor"] = self.series(0, 0.5, 1, 2).tolist()
        if self.emits:
            unit["emissions"] = {"nox": {"linear": 1, "exp_amplitude": self.pick(0, 2, -2), "exp_rate": 0.02}}
        if self.has("zones", 0.3) and on.any():
            unit["prohibited_power"] = self.zones(power[on], least, most)
        if "cost_points" not in unit and self.chance(0.12):
            unit["p_max"] = self.pick(1e4, 1e6) if committed else self.pick(1e9, "inf")
        unit |= self.dynamics(names, committed, on, power, up, down)
        for name, row in zip(names, power):
            self.add("thermal", {"name": name, **unit})
            self.values["power"][name] = row

    def river(self):
        """Reservoirs from upstream to downstream. `gain` is the water that each has received by each period's end."""
        names = [f"R{number}" for number in range(self.pick(1, 2, 2, 3))]
        gain = {name: np.zeros(self.periods) for name in names}
        self.volume_per_flow_hour = self.pick(1, 1, 0.0036, 3600)
        if unit := {0.0036: "hm3", 3600: "m3"}.get(self.volume_per_flow_hour):
            self.case["units"] = {"flow": "m3/s", "volume": unit}
        states, shut = {name: self.status(1) for name in names}, {}
        if len(names) > 1 and self.has("operated", 0.4):
            target, source = self.rng.permutation(names)[:2].tolist()
            pumped = self.series(0, 0, 3, 8)
            pump = {"name": "P", "source": source, "target": target, "consumption": self.pick(0, 2.5)}
            if self.chance(0.5):
                pump["reversible"], shut[target] = target, pumped > 0
            self.add("pump", pump | {"q_max": self.ceiling(pumped)})
            self.values["pumped"]["P"], self.values["power"]["P"] = pumped, -pump["consumption"] * pumped
            gain[source] -= np.cumsum(pumped * self.hours)
            gain[target] += np.cumsum(pumped * self.hours)
        for number, name in enumerate(names):
            self.reservoir(name, states[name], shut.get(name, False), names[number + 1 :], gain)
        if self.has("operated", 0.2):
            self.case["future_cost"] = [
                {"constant": self.pick(0, 900), "slopes": {name: self.pick(0, -2, -9) for name in names}} for _ in "ab"
            ]

    def route(self, plant, flow, spill, below, gain):
        def send(target, release, delay, past):
            total = np.interp(self.edges[1:] - delay, self.edges, np.r_[0.0, np.cumsum(release * self.hours)])
            gain[target] += total + past * np.minimum(self.edges[1:], delay)

        plant |= {"downstream": below[0], "delay": self.pick(0, 0.5, 1, 2.3), "past_release": self.pick(0, 6)}
        if apart := self.has("operated", 0.3):
            plant |= {"spill_to": self.pick(*below), "spill_delay": self.pick(0, 1.5)}
            send(plant["spill_to"], spill, plant["spill_delay"], 0)
        send(below[0], flow + spill * (not apart), plant["delay"], plant["past_release"])

    def reservoir(self, name, state, shut, below, gain):
        committed, on, plant = state
        flow = self.outputs(on[0], self.pick(0, 5), self.pick(12, 30)) * np.logical_not(shut)
        spill, inflow = self.series(0, 0, 4, 11) * self.chance(0.4), self.series(0, 8, 20, -2) * self.chance(0.8)
        if below and self.chance(0.8):
            self.route(plant, flow, spill, below, gain)
        factor = self.volume_per_flow_hour
        volume = factor * (gain[name] + np.cumsum((inflow - flow - spill) * self.hours))
        initial = float(factor * self.pick(0, 20, 80, 80, 1e5) - min(volume.min(), 0))
        volume = np.maximum(volume + initial, 0)
        plant |= {"name": name, "v_initial": initial, "inflow": inflow.tolist()}
        plant |= {"v_min": self.floor(volume, least=0), "v_max": self.ceiling(volume)}
        plant |= {"q_min": self.floor(flow, on, least=0), "q_max": self.ceiling(flow, on)}
        plant |= {"spill_max": self.ceiling(spill)} if spill.any() else {}
        plant |= self.pick(
            {}, {"v_final": float(volume[-1])}, {"water": factor * float(flow @ self.hours)}, {"end_value": 9 / factor}
        )
        if self.has("operated", 0.2):
            plant["outflow_min"] = self.floor(flow + spill, least=0)
            plant["outflow_max"] = np.maximum(self.ceiling(flow + spill), plant["q_min"]).tolist()
        if self.has("zones", 0.25) and on.any():
            zones = self.zones(flow[on[0]], np.min(plant["q_min"]), np.max(plant["q_max"]))
            plant["prohibited_discharge"] = [[max(start, 0), end] for start, end in zones if end > 0]
        output = self.production(plant, on[0], flow, spill, volume)
        power = output(flow)[None] * on * (self.series(1, 1, 1, 0.4, 0) if "planes" in plant else 1)
        reach = np.array([output(np.array(plant[key]) + 0 * flow) for key in ("q_min", "q_max")])
        headroom = {"up": (reach.max(axis=0) - power) * np.logical_not(shut), "down": power - reach.min(axis=0)}
        if not committed and "power_points" not in plant and self.chance(0.25):
            plant[self.pick("q_max", "v_max", "spill_max")] = "inf"
        up, down = self.held([name], on, share=0.4, headroom=headroom)
        plant |= {"p_max": self.ceiling(power + up, on)} if self.chance(0.5) else {}
        plant |= {"p_min": self.floor(power - down, on, least=0)} if self.chance(0.3) else {}
        self.add("reservoir", plant | self.dynamics([name], committed, on, power, up, down))
        for quantity, values in (("power", power[0]), ("discharge", flow), ("spill", spill)):
            self.values[quantity][name] = values

    def production(self, plant, on, flow, spill, volume):
        """Gives the plant a table, planes or a surface, and returns its output as a function of the discharge."""
        plant["head_volume"], share = self.pick(("end", 1), ("mean", 0.5), ("start", 0))
        head = share * volume + (1 - share) * np.r_[plant["v_initial"], volume[:-1]]
        clips, scale = self.chance(0.45), 100 / max(head.max(), 100 * self.volume_per_flow_hour)
        plant["negative_power"] = "clip" if clips else "forbid"

        def constant(rest):
            if clips:
                return float(self.pick(0, -20, -np.median(rest), -rest.max()))
            return float(max(self.pick(0, -20, -90), -rest[on].min(initial=np.inf)))

        if self.has("tables", 0.3):
            flows = self.corners(flow[on], np.min(plant["q_min"]), np.max(plant["q_max"]))
            outputs = np.maximum(3 * flows + self.rng.uniform(-25, 10, len(flows)), -np.inf if clips else 0)
            plant["power_points"] = np.c_[flows, outputs].tolist()
            return lambda at: np.maximum(np.interp(at, flows, outputs), 0)
        if self.has("planes", 0.4):
            plant["planes"], tops = [], []
            for _ in range(self.pick(1, 2, 3)):
                plane = {"q": self.pick(1, 3, 6), "v": self.pick(0, 0.1, -0.02) * scale, "spill": self.pick(0, -0.5)}
                rest = plane["q"] * flow + plane["v"] * head + plane["spill"] * spill
                plant["planes"].append(plane | {"constant": constant(rest)})
                tops.append(rest + plant["planes"][-1]["constant"])
            if any(plane["spill"] for plane in plant["planes"]):
                plant.setdefault("spill_max", 0)
            slopes = np.array([[plane["q"]] for plane in plant["planes"]])
            return lambda at: np.maximum(np.min(tops + slopes * (at - flow), axis=0), 0)
        terms = {"v": self.pick(0, 0.9) * scale, "q": self.pick(2, 5.5, 10), "v2": 0, "q2": 0, "vq": 0}
        if "squares" in self.features:
            terms |= {"v2": self.pick(0, -0.004, 0.001) * scale**2, "q2": self.pick(-0.4, -0.1, 0, 0.05)}
            terms |= {"vq": self.pick(0, 0.02) * scale}

        def surface(at):
            return (terms["v2"] * head + terms["vq"] * at + terms["v"]) * head + (terms["q2"] * at + terms["q"]) * at

        plant["power"] = terms | {"constant": constant(surface(flow))}
        return lambda at: np.maximum(surface(at) + plant["power"]["constant"], 0)

    def hydro(self):
        _, on, plant = self.status(1, may_commit=False)
        power = self.outputs(on[0], 5, 60)[None]
        up, down = self.held(["H"], on)
        curve = {"quadratic": self.pick(0, 0.01), "linear": 0.5, "constant": self.pick(0, 3)}
        water = self.volume_per_flow_hour * float((np.polyval(list(curve.values()), power[0]) * on[0]) @ self.hours)
        plant |= {"name": "H", "discharge": curve, "water": water}
        plant |= {"p_min": self.floor(power - down, on), "p_max": self.ceiling(power + up, on)}
        self.add("hydro", plant | self.dynamics(["H"], False, on, power, up, down))
        self.values["power"]["H"] = power[0]

    def wind(self):
        power, curtailable = self.series(0, 15, 40), self.chance(0.3)
        self.add("wind", {"name": "W", "power": power.tolist(), "curtailable": curtailable})
        self.values["power"]["W"] = power * (self.series(0, 0.5, 1) if curtailable else 1)

    def renewable(self):
        power = self.series(0, 15, 40)
        self.add("renewable", {"name": "V", "p_min": self.floor(power, least=0), "p_max": self.ceiling(power)})
        self.values["power"]["V"] = power

    def storage(self):
        _, on, unit = self.status(1, may_commit=False)
        power, into, out = self.series(-20, -5, 0, 5, 20) * on[0], self.pick(1, 0.9, 0.5), self.pick(1, 0.8)
        energy = -np.cumsum(power * np.where(power < 0, into, 1 / out) * self.hours)
        initial = float(self.slack() - min(energy.min(), 0))
        energy = np.maximum(energy + initial, 0)
        up, down = self.held(["S"], on, share=0.3)
        unit |= {"name": "S", "charge_efficiency": into, "discharge_efficiency": out, "e_initial": initial}
        unit |= {"e_min": self.floor(energy, least=0), "e_max": self.ceiling(energy)}
        unit |= {
            "charge_max": self.ceiling((down - power).clip(0)),
            "discharge_max": self.ceiling((power + up).clip(0)),
        }
        self.add("storage", unit | ({"e_final": float(energy[-1])} if self.chance(0.5) else {}))
        self.values["power"]["S"] = power

    def market(self):
        power = self.series(-60, -10, 0, 25)
        limits = {"buy_max": self.ceiling(power.clip(0)), "sell_max": self.ceiling((-power).clip(0))}
        limits = {key: limit for key, limit in limits.items() if self.chance(0.7)}
        self.add("market", {"name": "M", "price": self.series(-5, 10, 80).tolist(), **limits})
        self.values["power"]["M"] = power

    def reserves(self):
        for way in self.directions:
            held = {key.partition(":")[2]: row for key, row in self.values["reserve"].items() if key.startswith(way)}
            if held:
                required = (sum(held.values()) * self.pick(1, 1, 0.5, 0)).tolist()
                self.add("reserve", {"name": way, "direction": way, "units": list(held), "requirement": required})

    def group(self):
        names = self.rng.permutation(list(self.values["power"]))[:2].tolist()
        total = sum(self.values["power"][name] for name in names)
        self.add("group", {"name": "G", "units": names, "p_min": self.floor(total), "p_max": self.ceiling(total)})

    def demand(self):
        power = self.values["power"]
        demand = sum(power.values())
        if self.has("losses", 0.25):
            names, across = list(power)[:2], self.pick(0, 5e-5, -5e-5, 3e-4)
            row, matrix = np.array([power[name] for name in names]), np.array([[2e-4, across], [across, 1e-4]])
            matrix = matrix[: len(row), : len(row)]
            self.case["losses"] = {"units": names, "B": matrix.tolist(), "B0": [0.01] * len(row), "B00": 0.5}
            demand = demand - (row * (matrix @ row + 0.01)).sum(axis=0) - 0.5
        if self.has("operated", 0.3):
            self.case["deficit_cost"] = 1000
            demand = demand + self.series(0, 0, 12) * (demand >= 0)
        self.case["demand"] = demand.tolist()

    def network(self):
        """A ring of three branches and a free link. The angles are drawn, and each bus consumes what is left there."""
        buses = ["X", "Y", "Z"]
        angle = {bus: self.rng.uniform(-0.05, 0.05, self.periods) for bus in buses}
        left = {bus: np.zeros(self.periods) for bus in buses}
        for unit in (part for parts in self.case.values() for part in parts if isinstance(part, dict)):
            if unit.get("name") in self.values["power"]:
                unit["bus"] = self.pick(*buses)
                left[unit["bus"]] += self.values["power"][unit["name"]]
        for source, target, reactance in (("X", "Y", 0.1), ("Y", "Z", 0.25), ("Z", "X", 0.2), ("X", "Z", None)):
            line = {"name": source + target, "source": source, "target": target}
            if reactance:
                line |= {"reactance": reactance, "shift": self.pick(0, 0, 2)}
                flow = 100 * (angle[source] - angle[target] - np.radians(line["shift"])) / reactance
            else:
                flow = self.values["flow"][line["name"]] = self.series(-10, 0, 15)
            if self.chance(0.25):
                out = self.series(0, 1) > 0
                line["outage"], flow[out] = out.tolist(), 0
            self.add("line", line | {"limit": self.ceiling(np.abs(flow) + 1e-9)})
            left[source], left[target] = left[source] - flow, left[target] + flow
        self.case["bus"] = [{"name": bus, "demand": left[bus].tolist()} for bus in buses]
