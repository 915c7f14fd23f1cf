"""Tiny seeded cases with commitment and reserves, and others with a network too.

A `Mixed` case is a day of `day_cases`, built around a schedule, whose outages become times off. A fleet has no schedule
behind it: it is longer, its units often have twins, and something dear mostly stands by.
"""

import copy
import itertools

import day_cases
import numpy as np
import oracle
from corner_cases import Dice, plain
from day_oracle import KINDS
from operator_oracle import Operation, committed

MIXES = (
    *("TT", "TTT", "TTM", "TTM", "TM", "TTN", "TTS", "TSM", "TTH", "THM", "TTW"),
    *("TR", "TR", "TTR", "RM", "TRM", "TRM", "TRR", "RRM", "TRS", "TRRP", "RRPM"),
)


def draw_costs_of_switching(dice, step):
    rules = {"shutdown_cost": dice.pick(20, 300)} if dice.chance(0.3) else {}
    afters = dice.pick([], [0], [0], [2], [0, 2], [1, 3], [0, 1.5, 4], [0, 2, 3], [1, 2, 5])
    startup = [{"after": after * step, "cost": dice.pick(0, 50, 200, 600, 2000)} for after in afters]
    if dice.chance(0.5):
        for entry, cost in zip(startup, sorted(entry["cost"] for entry in startup)):
            entry["cost"] = cost
    return rules | {"startup": startup[::-1] if dice.chance(0.15) else startup}


def draw_lines(dice, names):
    """A tree that may lack some lines, and further ones, which close loops or run in parallel."""
    pairs = [(dice.pick(*names[:n]), names[n]) for n in range(1, len(names)) if dice.chance(0.88)]
    pairs += dice.series(dice.pick(0, 1, 1, 2, 3), *itertools.combinations(names, 2))
    for n, pair in enumerate(pairs):
        line = dict(zip(("name", "source", "target"), (f"L{n + 1}", *dice.pick(pair, pair[::-1]))))
        if dice.chance(0.8):
            line["reactance"] = dice.pick(0.01, 0.05, 0.1, 0.1, 0.2, 0.5) if dice.chance(0.88) else dice.pick(-0.03, -1)
            line |= {"shift": dice.pick(-3, 1, 5)} if dice.chance(0.2) else {}
        yield line


def draw_grid(dice, case):
    """Buses with no demand, and lines with no limits. Returns whether the injections decide the flows."""
    names = [f"B{n + 1}" for n in range(dice.pick(2, 3, 3, 4, 4, 5, 6))]
    case |= {"bus": [{"name": name} for name in names], "line": list(draw_lines(dice, names))}
    case |= {"base_mva": dice.pick(50, 1000)} if dice.chance(0.15) else {}
    for unit in [unit for kind in KINDS for unit in case.get(kind, [])]:
        unit["bus"] = dice.pick(*names)
    del case["demand"]
    if (own := Dice(repr(case["line"]))).chance(0.4):
        for line in case["line"]:
            line |= {"outage": own.series(len(case["hours"]), False, False, True)} if own.chance(0.5) else {}
    day = Operation(case)
    return (np.linalg.matrix_rank(day.laplacians, 1e-3) == [len(names) - len(own) for own in day.islands]).all()


class Mixed(day_cases.Draft):
    def __init__(self, dice, grid):
        super().__init__(dice)
        self.may_lose, self.switched, self.mix = not grid, dice.chance(0.35 if grid else 0.9), dice.pick(*MIXES)
        self.style["linear"] = dice.chance(0.7)
        self.style["emissions"] = "T" in self.mix and dice.chance(0.25)
        self.style["rugged"] = dice.chance(0.2 if self.style["linear"] or grid else 0.4)
        self.periods = dice.pick(1, 2, 3, 3, 4, 5) if self.style["linear"] else dice.pick(1, 2, 2, 3)
        self.hours = self.series(0.25, 0.5, 1, 2, 8) if dice.chance(0.4) else self.series(dice.pick(1, 1, 0.5, 24))
        self.case |= {"demand": [0] * self.periods, "hours": self.hours}
        self.on = {}

    def outage(self, unit, chance=0.25):
        if not (self.switched and unit["name"][0] in "TR" and self.dice.chance(0.8)):
            return super().outage(unit, chance)
        self.on[unit["name"]] = self.series(0, 1, 1) > 0
        unit["outage"] = ~self.on[unit["name"]]
        return self.on[unit["name"]]

    def commit(self, unit):
        """Rules that the unit's series of on and off keeps, often only just."""
        dice, on = self.dice, self.on[unit["name"]]
        rules = unit["commitment"] = draw_costs_of_switching(dice, self.hours[0])
        state, held = dice.chance(0.6), dice.pick(0.5, 1, 2, 10) * self.hours[0]
        rules["initial_hours"], shortest = held if state else -held, {True: [], False: []}
        for now, length in zip(on, self.hours):
            if now != state:
                shortest[state].append(held)
                state, held = bool(now), 0
            held += length
        for key, times in (("min_up", shortest[True]), ("min_down", shortest[False])):
            rules[key] = min(times, default=3 * self.hours[0]) * dice.pick(0, 0.7, 1, 1)
        out = unit.pop("outage") & (self.series(0, 1) > 0)
        unit |= {"outage": out} if dice.chance(0.25) else {}
        unit |= {"must_run": (on | unit.get("outage", False)) & (self.series(0, 1) > 0)} if dice.chance(0.2) else {}
        if unit["name"][0] == "T":
            unit |= {} if "cost_points" in unit or "p_max" in unit else {"p_max": 500}
            return
        unit |= {} if "power_points" in unit or "q_max" in unit else {"q_max": 25}
        unit.setdefault("v_max", unit["v_initial"] + 200 * self.hours.sum() * oracle.volume_per_flow_hour(self.case))
        unit |= {"spill_max": 50} if isinstance(unit.get("spill_max"), str) else {}

    def operation(self, x):
        """The case as it stands, and the schedule with the rows that it has gained."""
        day = Operation(self.case, self.on)
        return day, np.r_[x, np.zeros((day.shape[0] - len(x), self.periods))]

    def rate(self, lake, x):
        """Give a plant limits on its output near those of its turbines, so that either may limit its reserve."""
        day = Operation(self.case)
        i, q, ends = day.row[lake["name"]], day.q_row[lake["name"]], []
        for flow in (day.floor[q], np.minimum(day.ceiling[q], 30)):
            y = x.copy()
            y[q] = flow
            ends.append(np.maximum(np.min(day.outputs(lake, y), axis=0), 0))
        on = self.on.get(lake["name"], day.on[lake["name"]])
        lake["p_max"] = np.maximum(np.minimum(day.ceiling[i], ends[1]), x[i])
        lake["p_min"] = np.minimum(np.maximum(day.floor[i], ends[0]), np.where(on, x[i], lake["p_max"]))

    def hold_reserves(self, x):
        """Each product takes a share of the room that its units still have."""
        dice, case = self.dice, self.case
        for lake in case["reservoir"][1::2] if len(self.hours) % 2 else case["reservoir"][::2]:
            self.rate(lake, x)
        for n in range(dice.pick(1, 1, 2, 3)):
            names = [name for name in self.power if name[0] in "THRS"]
            product = {"name": f"Reserve{n + 1}", "requirement": 0, "direction": dice.pick("up", "up", "down")}
            if "T" not in self.mix or dice.chance(0.6):
                product["units"] = [name for name in names if dice.chance(0.7)] or names[:1]
            case.setdefault("reserve", []).append(product)
            day, x = self.operation(x)
            room, way = dict(day.unit_room(x)), product["direction"]
            for (own, name), i in day.reserve_row.items():
                if own == product["name"]:
                    most = np.minimum(room[f"room {way}", name], room["reserve", f"ramp_{way}", name])
                    most = np.minimum(most, room.get((f"turbine {way}", name), np.inf))
                    for pump in (pump for pump in day.pumps if pump.get("reversible") == name and way == "up"):
                        most = np.where(x[day.pump_row[pump["name"]]] > 0, 0, most)
                    x[i] = np.clip(most, 0, 100) * day.on[name] * self.series(0, 0.25, 0.5, 1)
                    product["requirement"] = product["requirement"] + x[i]
        return x

    def limit_switches(self, x):
        day = Operation(self.case, self.on)
        for unit in committed(self.case):
            name, rules, on = unit["name"], unit["commitment"], np.r_[self.on[unit["name"]], True]
            top = np.r_[unit.get("p_initial", 0), x[day.row[name]] + day.held(x, name, "up"), 0]
            on = np.r_[rules["initial_hours"] > 0, on]
            first, last = top[1:][on[1:] & ~on[:-1]], top[:-1][on[:-1] & ~on[1:]]
            for key, outputs in (("startup_limit", first), ("shutdown_limit", last)):
                if self.dice.chance(0.4):
                    rules[key] = outputs.max(initial=0) + self.dice.pick(0, 0, 5, 30)

    def load_grid(self, x):
        """Share out the demand, so that each island balances, and give the lines limits that the flows touch."""
        dice, (day, x) = self.dice, self.operation(x)
        for i in day.link_row.values():
            x[i] = self.series(-20, 0, 0, 10, 30) * (day.high[i] > 0)
        loads, drawn = np.zeros(day.loads.shape), {}
        for t, islands in enumerate(day.islands):
            for island in islands:
                if (key := island.tobytes()) not in drawn:
                    drawn[key] = island * dice.series(len(island), 0, 0, 1, 1, 2, -0.5)
                shares = drawn[key] if drawn[key].sum() > 0 else island
                loads[:, t] += shares / shares.sum() * (island @ day.injections(x)[:, t])
        for bus, load, i in zip(self.case["bus"], loads, day.short_row.values()):
            x[i] = self.series(0, 0, 0, 10, 50) * (load >= 0) * ("deficit_cost" in self.case)
            bus["demand"] = load + x[i]
        x[day.deficit_row] = x[list(day.short_row.values())].sum(axis=0)
        day = Operation(self.case, self.on)
        for line, flow, angle, used in zip(day.lines, day.flows(x), np.degrees(day.angles(x)), day.in_service):
            angle = angle[used] if used.any() else 0 * angle
            both = [["limit", "reverse_limit"]] * 2
            keys = dice.pick([], ["limit"], ["limit"], ["limit"], ["reverse_limit"], *both)
            for key in keys:
                need = np.maximum(-flow if key == "reverse_limit" else flow if len(keys) == 2 else np.abs(flow), 0)
                line[key] = _above(need if dice.chance(0.35) else need.max()) + dice.pick(0, 0, 5, 20)
            if "reactance" in line and dice.chance(0.25):
                sides = {"angle_min": -_above(-angle.min()), "angle_max": _above(angle.max())}
                line |= {key: sides[key] for key in dice.pick(["angle_min"], ["angle_max"], list(sides))}
        return x

    def spoil(self, day):
        dice, case = self.dice, self.case
        changes = [(product, "requirement", product["requirement"] + dice.pick(5, 300)) for product in day.products]
        changes += [(line, "limit", dice.pick(0, 5)) for line in day.lines[:2]]
        changes += [(line, "shift", 20) for line in day.lines[-1:] if "reactance" in line]
        changes += [(bus, "demand", bus["demand"] + self.series(0, 30, 300)) for bus in day.buses[-2:]]
        changes += [] if day.buses else [(case, "demand", case["demand"] * self.series(0, 0.5, 1, 2))]
        for unit in committed(case):
            key, value = dice.pick(("min_up", 50), ("min_down", 50), ("startup_limit", 1), ("shutdown_limit", 1))
            changes += [dice.pick((unit["commitment"], key, value), (unit, "must_run", True))]
        table, key, value = dice.pick(*changes)
        table[key] = value


def _above(value):
    """Rounded up to four decimals, so that a limit is either touched or clear by more than a solver's tolerance."""
    return np.ceil(np.round(value * 1e4, 6)) / 1e4 + 0.0


def mixed(dice, grid):
    draft = Mixed(dice, grid)
    case, x = draft.case, day_cases.plant(draft)
    for unit in case.get("thermal", []) + case["reservoir"]:
        if unit["name"] in draft.on:
            draft.commit(unit)
    if dice.chance(0.35 if grid else 0.6):
        x = draft.hold_reserves(x)
    draft.limit_switches(x)
    if grid:
        if not draw_grid(dice, case):
            return None
        x = draft.load_grid(x)
    draft.limit_sums(day := Operation(case, draft.on), x)
    if day.demand.min() < 0 or day.worst_miss(x)[0] > oracle.EXACT:
        return None
    if dice.chance(0.2):
        draft.spoil(day)
    return plain(case), (draft.on, x)


def draw_unit(draft, name, curved):
    dice, step = draft.dice, draft.hours[0]
    low, span = dice.pick(0, 10, 20, 40, 40), dice.pick(0, 30, 60, 60, 60, 100, 100)
    cost = {"linear": dice.pick(-5, 10, 12, 20, 20, 30), "constant": dice.pick(0, 100, 400)}
    unit = {"name": name, "p_min": low, "p_max": low + span, "cost": cost}
    if span and dice.chance(0.35):
        unit["cost_points"] = draft.table(low, low + span, unit.pop("cost")["constant"] + 10 * low, (5, 10, 20, 30, 50))
    elif curved:
        cost["quadratic"] = dice.pick(0.01, 0.05, 0.2)
    for key in dice.pick([], [], ["ramp_up"], ["ramp_down"], *[["ramp_up", "ramp_down"]] * 3):
        unit[key] = dice.pick(5, 10, 15, 25, 50, 200) / step
    rules = unit["commitment"] = draw_costs_of_switching(dice, step)
    rules["initial_hours"] = dice.pick(-6, -2, -1, -0.5, 0.5, 1, 2, 6) * step
    rules |= {key: dice.pick(0, 0, 1, 1.5, 2, 2, 2.5, 3, 4, 9) * step for key in ("min_up", "min_down")}
    for key in ("startup_limit", "shutdown_limit"):
        if dice.chance(0.55):
            rules[key] = max(low + dice.pick(-5, 0, 0, 0, 5, 10, 10, 25, 50, 200), 0)
    unit |= {"p_initial": low + span * dice.pick(0, 0.25, 0.5, 1)} if dice.chance(0.5) else {}
    unit |= {"must_run": draft.series(0, 0, 0, 1) > 0} if dice.chance(0.1) else {}
    unit |= {"cost_factor": draft.series(0.5, 1, 2)} if dice.chance(0.15) else {}
    draft.outage(unit, 0.1)
    draft.tighten(unit, ["p_min"], low + span * draft.series(0.2, 0.4), 0.12)
    draft.tighten(unit, ["p_max"], low + span * draft.series(0.4, 0.8), 0.12)
    return unit


def fleet(dice, grid):
    draft, curved = day_cases.Draft(dice), dice.chance(0.15)
    draft.periods = dice.pick(2, 3) if curved else dice.pick(2, 3, 4, *[] if grid else (5, 6, 7, 7))
    draft.hours = draft.series(0.5, 1, 1, 2) if dice.chance(0.35) else draft.series(dice.pick(1, 1, 0.5, 1 / 3, 2))
    units = []
    for n, count in enumerate(dice.pick([1], [1, 1], [1, 1], [1, 1, 1], [2], [3], [2, 1], [2, 1])):
        unit = draw_unit(draft, f"T{n + 1}", curved)
        if count > 1 and dice.chance(0.6):  # fast twins
            unit = {key: value for key, value in unit.items() if not key.startswith("ramp")}
        units += [copy.deepcopy(unit) | {"name": unit["name"] + letter} for letter in "abc"[:count]]
    size = sum(np.max(unit["p_max"]) for unit in units)
    demand = size * draft.series(0, 0.2, 0.3, 0.5, 0.5, 0.7, 0.9)
    case = {"hours": draft.hours, "demand": demand, "thermal": units}
    if dice.chance(0.8):
        price = draft.series(-40, -5, 0, 15, 25, 25, 40, 60, 100)
        case["market"] = [{"name": "M", "price": price, "buy_max": dice.pick(0, 30, 300), "sell_max": 300}]
    case |= {"deficit_cost": dice.pick(50, 200)} if dice.chance(0.85) else {}
    for n in range(dice.pick(0, 0, 1, 1, 2, 3)):
        product = {"name": f"Reserve{n + 1}", "requirement": draft.series(0, 0, 0, 2, 5, 10, 20)}
        product["direction"] = dice.pick("up", "up", "down")
        names = [unit["name"] for unit in units if dice.chance(0.7)]
        case.setdefault("reserve", []).append(product | ({"units": names} if dice.chance(0.4) else {}))
    if "reserve" in case and dice.chance(0.7):
        units.append({"name": "Peak", "cost": {"linear": 80}, "p_max": 40})
        for product in case["reserve"]:
            product |= {"units": [*product["units"], "Peak"]} if "units" in product else {}
    if grid:
        if not draw_grid(dice, case):
            return None
        for bus in case["bus"]:
            bus["demand"] = demand * dice.pick(0, 0.25, 0.25, 0.5)
        for line in case["line"]:
            line |= {"limit": draft.number_or_series(10, 20, 40, 80)} if dice.chance(0.7) else {}
        for unit, twin in itertools.pairwise(units):
            twin["bus"] = unit["bus"] if unit["name"][:2] == twin["name"][:2] and dice.chance(0.5) else twin["bus"]
        for bus in sorted({unit["bus"] for unit in units}) if dice.chance(0.7) else ():
            case.setdefault("market", []).append({"name": f"Dump{bus}", "bus": bus, "price": -30, "buy_max": 0})
    return plain(case), None


def drawn(seed, grid):
    """A case, and the commitment and the schedule that it was built around, if any."""
    dice = Dice(seed + (3 if grid else 2) * 10**6)
    draw = fleet if dice.chance(0.2 if grid else 0.6) else mixed
    while not (found := draw(dice, grid)):
        pass
    return found
