"""Seeded rivers of one or two plants with turbines, each built around a schedule that meets it, often only just.

The plants range from kW to GW, and are stated in several units. `corner_cases` has the long mode.
"""

import numpy as np
from corner_cases import Dice, plain
from turbine_oracle import CUBIC_METRES, Run, before, flow_range, level, singles, volume_per_flow_hour, volumes

UNITS = (("m3/s", "hm3"), ("m3/s", "hm3"), ("m3/s", "m3"), ("cfs", "acre-ft"), ("1e4 m3/h", "1e4 m3"))


class River:
    """`run` is the planted schedule. A `small` river has few enough flows to enumerate, and no pump or reserve."""

    def __init__(self, seed, small=False):
        self.dice = dice = Dice(seed + 22 * 10**6)
        self.small, self.periods = small, dice.pick(1, 2, 2, 2) if small else dice.pick(1, 2, 3, 4)
        units = dict(zip(("flow", "volume"), dice.pick(*UNITS)))
        cubic_metres, self.head = dice.pick((0.05, 20), (2, 300), (40, 20), (40, 100), (40, 100), (600, 200))
        self.flow_size, self.power_size = cubic_metres / CUBIC_METRES[units["flow"]], 0.009 * cubic_metres * self.head
        self.hours = np.array(dice.series(self.periods, *dice.pick([1], [0.25, 0.5, 1, 3])))
        self.case = {"units": units, "hours": self.hours, "reservoir": [], "turbine": [], "conduit": []}
        self.flow, self.spill, self.pumped = {}, {}, {}
        names = ["Upper", "Lower"][: dice.pick(1, 2)]
        for name in names:
            self._add_plant(name, dice.pick(1, 2) if small else dice.pick(1, 2, 2, 3), len(names))
        if len(names) > 1:
            self._join()
        self._add_levels()
        self.case["demand"] = np.zeros(self.periods)
        run = Run(self.case, self.flow, self.spill, self.pumped)
        self._limit_turbines(run)
        self._limit_reservoirs(run)
        self._add_load(run)
        limited = any(key in lake for lake in self.case["reservoir"] for key in ("p_min", "p_max", "q_min", "q_max"))
        self.reserve = {} if small or limited else self._add_reserves(run)
        self.case = plain({key: value for key, value in self.case.items() if len(value)})
        self.run = Run(self.case, self.flow, self.spill, self.pumped)

    def _add_plant(self, name, turbines, plants):
        dice, size = self.dice, self.flow_size
        turbines = 1 if self.small and plants * self.periods > 2 else turbines
        lake = {"name": name, "v_initial": 0, "inflow": size * np.array(dice.series(self.periods, 0, 0.5, 1, 2))}
        lake |= {"head_volume": dice.pick("start", "end", "mean")} if dice.chance(0.75) else {}
        lake |= {"head_loss": 0.01 * self.head} if dice.chance(0.3) else {}
        self.spill[name] = np.zeros(self.periods)
        if dice.chance(0.5) and not (self.small and (plants * turbines + 1) * self.periods > 4 + (name == "Upper")):
            self.spill[name] = size * np.array(dice.series(self.periods, 0, 0, 0.3, 1))
            lake |= {"spill_max": dice.pick(size, 2 * size, "inf"), "spill_raises_tailwater": dice.chance(0.7)}
        self.case["reservoir"].append(lake)
        tunnels = [f"{name} tunnel {n}" for n in range(dice.pick(0, 1, 1, 2))]
        self.case["conduit"] += [self._conduit(tunnel, turbines) for tunnel in tunnels]
        count = turbines if dice.chance(0.3) else 1
        for n in range(turbines // count):
            turbine = self._turbine(f"{name} G{n}", name) | ({"count": count} if count > 1 else {})
            turbine["conduits"] = [tunnel for tunnel in tunnels if n == 0 or dice.chance(0.75)]
            if dice.chance(0.4):
                turbine["conduits"].append(f"{name} penstock {n}")
                self.case["conduit"].append(self._conduit(turbine["conduits"][-1], count))
            self.case["turbine"].append(turbine)
            for single in singles({"turbine": [turbine]}):
                on = np.array(dice.series(self.periods, 0, 1, 1, 1)) * np.logical_not(turbine.get("outage", False))
                low, high = flow_range(turbine)
                self.flow[single] = on * dice.within(self.periods, low, high)

    def _conduit(self, name, turbines):
        return {"name": name, "loss": self.dice.pick(0.005, 0.02, 0.05) * self.head / (turbines * self.flow_size) ** 2}

    def _turbine(self, name, reservoir):
        dice, size = self.dice, self.flow_size * self.dice.pick(0.5, 1, 1)
        turbine = {"name": name, "reservoir": reservoir}
        if dice.chance(0.3):
            turbine |= {"efficiency": dice.pick(0.8, 0.93), "q_min": size * dice.pick(0, 0.3, 0.6, 1), "q_max": size}
        else:
            heads = dice.pick([1], [0.8, 1.2], [0.85, 0.95, 1.05], [0.97, 1])
            turbine["efficiency_curves"] = [self._efficiency_curve(self.head * share, size) for share in heads]
            turbine |= {"q_min": 0.5 * size} if dice.chance(0.25) else {}
            turbine |= {"q_max": 0.85 * size} if dice.chance(0.25) else {}
        if dice.chance(0.35):
            shares = dice.pick((0.95, 0.975, 0.98), (0.96, 0.985, 0.97))
            outputs = self.power_size * size / self.flow_size * np.array([0.3, 0.6, 0.9])
            turbine["generator_points"] = np.c_[outputs, shares]
        elif dice.chance(0.5):
            turbine["generator_efficiency"] = 0.97
        if dice.chance(0.2):
            turbine["outage"] = dice.series(self.periods, False, False, True)
        if dice.chance(0.45):
            cost = self.power_size * dice.pick(0, 2, 15)
            turbine["commitment"] = {"initial_hours": dice.pick(-2, 2), "startup": [{"cost": cost}]}
        return turbine

    def _efficiency_curve(self, head, size):
        dice = self.dice
        flows = np.array([dice.pick(0.2, 0.3, 0.4), *dice.pick([], [0.7], [0.5, 0.65, 0.8]), dice.pick(0.9, 1)])
        shares = dice.pick(0.88, 0.92, 0.94) - dice.pick(0.2, 0.6) * (flows - dice.pick(0.6, 0.75, 1)) ** 2
        return {"head": head, "points": np.c_[size * flows, shares - dice.series(len(flows), 0, 0, 0.03)]}

    def _join(self):
        dice, upper = self.dice, self.case["reservoir"][0]
        upper["downstream"] = "Lower"
        if dice.chance(0.5):
            upper |= {"delay": dice.pick(0.5, 1, 1.25), "past_release": self.flow_size * dice.pick(0, 1)}
        if not self.small and dice.chance(0.3):
            pump = {"name": "Pump", "source": "Lower", "target": "Upper", "q_max": self.flow_size}
            pump["consumption"] = 1.3 * self.power_size / self.flow_size
            self.pumped["Pump"] = dice.within(self.periods, 0, self.flow_size)
            if dice.chance(0.5):
                pump["reversible"] = "Upper"
                self.pumped["Pump"] *= sum(flow for name, flow in self.flow.items() if name.startswith("Upper")) == 0
            self.case["pump"] = [pump]

    def _add_levels(self):
        """From the lowest plant up, so that each tailwater lies near the level of the reservoir below."""
        dice, change = self.dice, volumes(self.case, self.flow, self.spill, self.pumped)
        floor, self.tops = dice.pick(0, 350), {}
        for lake in reversed(self.case["reservoir"]):
            moved = np.r_[0, change[lake["name"]]]
            spare = volume_per_flow_hour(self.case) * self.flow_size * dice.pick(0.3, 1, 5, 200)
            lake["v_initial"], top = spare - moved.min(), np.ptp(moved) + 2 * spare
            self.tops[lake["name"]], depth = top, self.head * dice.pick(0.01, 0.1, 0.25)
            self._add_tailwater(lake, floor)
            bottom = floor + self.head - depth / 2
            if dice.chance(0.5):
                shape = dice.pick([0, 1], [0, 0.5, 0.8, 1], [0, 0.2, 0.7, 1])
                lake["level_points"] = np.c_[np.linspace(0, top, len(shape)), bottom + depth * np.array(shape)]
            else:
                shape = dice.pick([1], [1.4, -0.4], [1.5, -0.9, 0.4])
                lake["level_polynomial"] = [bottom, *(depth * one / top ** (n + 1) for n, one in enumerate(shape))]
            floor = float(level(lake, lake["v_initial"])) - self.head * dice.pick(0, 0.01, 0.03)

    def _add_tailwater(self, lake, floor):
        dice, joined = self.dice, "downstream" in lake
        rise, outflows = self.head * dice.pick(0.01, 0.05), self.flow_size * np.array([0, 1, 2.5, 6])

        def points(start):
            return np.c_[
                outflows, start + rise * np.array(dice.pick([0, 0.5, 0.8, 1], [0, 0.1, 0.6, 1], [0, 0, 0.5, 1]))
            ]

        kind = dice.pick("level", "points", "polynomial", *["curves", "curves", "none"] * joined)
        if kind == "level":
            lake["tailwater"] = floor
        elif kind == "points":
            lake["tailwater_points"] = points(floor)
        elif kind == "polynomial":
            falls = lake.get("spill_max") != "inf" and dice.chance(0.6)
            lake["tailwater_polynomial"] = [floor, rise / outflows[-1], -0.4 * falls * rise / outflows[-1] ** 2]
        elif kind == "curves":
            levels = floor + self.head * np.array(dice.pick([-0.05, 0.05], [-0.02, 0.01, 0.03]))
            lake["tailwater_curves"] = [{"downstream_level": one, "points": points(one)} for one in levels]
        if kind == "none" or (joined and dice.chance(0.4)):
            lake["backwater"] = True

    def _limit_turbines(self, run):
        dice = self.dice
        for turbine in self.case["turbine"]:
            names = list(singles({"turbine": [turbine]}))
            outputs = np.concatenate([run.output[name][run.on[name]] for name in names])
            if not len(outputs):
                continue
            if dice.chance(0.4):
                turbine["p_max"] = outputs.max() * dice.pick(1 + 1e-13, 1.1)
            if dice.chance(0.4):
                turbine["p_min"] = outputs.min() * dice.pick(0.7, 1 - 1e-13)
            start, end = outputs.max() * np.array(dice.pick((0.5, 0.7), (0.8, 1 - 1e-13)))
            if dice.chance(0.3) and not ((outputs > start) & (outputs < end)).any() and start > turbine.get("p_min", 0):
                turbine["prohibited_power"] = [[start, end]]
            if "commitment" in turbine and dice.chance(0.3):
                turbine["must_run"] = np.all([run.on[name] for name in names], axis=0) & (run.hours >= 0.5)

    def _limit_reservoirs(self, run):
        dice, worth = self.dice, self.power_size / self.flow_size / volume_per_flow_hour(self.case)
        for n, lake in enumerate(reversed(self.case["reservoir"])):
            volume, top = run.volume[lake["name"]], self.tops[lake["name"]]
            lake |= {"v_max": top, "end_value": worth * (n + 1) * dice.pick(0, 20, 30, 45)}
            if dice.chance(0.4):
                room = volume_per_flow_hour(self.case) * self.flow_size * dice.pick(1e-9, 0.02, 0.2)
                lake["v_min"] = volume - room * np.array(dice.series(self.periods, self.small / 2, 1))
                lake["v_max"] = volume + room * np.array(dice.series(self.periods, self.small / 2, 1))
            if not self.small and dice.chance(0.3):
                self._limit_plant(lake, run)
            if dice.chance(0.2):
                lake["outflow_min"] = (run.total(run.flow, lake["name"]) + run.spill[lake["name"]]) * dice.pick(0.5, 1)
            rise = (level(lake, volume) - level(lake, before(volume, lake["v_initial"]))) / self.hours
            for key, change in (("level_ramp_up", rise), ("level_ramp_down", -rise)):
                if dice.chance(0.15) and change.max() > 1e-9:
                    lake[key] = change.max() * dice.pick(1 + 1e-9, 1.3)

    def _limit_plant(self, lake, run):
        """Limits that leave no room at all, on the final volume and on the plant as a whole."""
        discharge, output = (run.total(values, lake["name"]) for values in (run.flow, run.output))
        exact = {"v_final": run.volume[lake["name"]][-1], "q_min": discharge, "q_max": discharge}
        exact |= {"p_min": output, "p_max": output}
        lake |= {key: value for key, value in exact.items() if self.dice.chance(0.4)}

    def _add_load(self, run):
        dice, size = self.dice, self.power_size
        self.case["demand"] = np.maximum(sum(run.output.values()), 0.1 * size) + size * dice.within(self.periods, 0, 1)
        if dice.chance(0.4):
            cost = {"linear": dice.pick(10, 30), "quadratic": dice.pick(0, 10) / size}
            most = max(run.remainder.max(), 0.1 * size) * dice.pick(1 + 1e-13, 1.2, 5)
            self.case["thermal"] = [{"name": "Other", "cost": cost, "p_max": most}]
        else:
            self.case["market"] = [{"name": "Other", "price": dice.series(self.periods, -15, 0, 20, 30, 35, 40, 80)}]

    def _add_reserves(self, run):
        """Return what each holder holds, which is all or half of its headroom."""
        dice, held = self.dice, {}
        for direction in dice.pick([], [], ["up"], ["down"], ["up", "down"]):
            room = {name: run.headroom(name, direction) for name in run.turbines}
            holders = dice.pick(room, {name: run.total(room, name) for name in run.lakes})
            own = {name: values * dice.pick(0.5, 1 - 1e-9) for name, values in holders.items()}
            product = {"name": direction, "direction": direction, "requirement": sum(own.values()), "units": list(own)}
            self.case.setdefault("reserve", []).append(product)
            held |= {f"{direction}:{name}": values for name, values in own.items()}
        return held

    def values(self, run=None):
        """A run, by default the planted one, as `values[quantity][owner]`."""
        run = run or self.run
        return {
            "power": {name: run.total(run.output, name) for name in run.lakes}
            | {"Other": run.remainder}
            | {pump["name"]: -pump["consumption"] * run.pumped["Pump"] for pump in self.case.get("pump", [])},
            "discharge": {name: run.total(run.flow, name) for name in run.lakes},
            "turbine_discharge": run.flow,
            "turbine_power": run.output,
            "spill": run.spill,
            "pumped": run.pumped,
            "on": run.on,
            "reserve": self.reserve,
        }
