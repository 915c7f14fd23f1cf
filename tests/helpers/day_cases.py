"""Tiny seeded cases with the keys of an operator's day, in any mix with those of `corner_cases`.

Each is built around a schedule that meets it: the units and their schedules come first, and then limits that the
schedule touches. About one in five is then spoilt. More than half are linear, and so have an exact optimum.
"""

import itertools

import corner_cases
import numpy as np
import oracle
from corner_cases import Dice
from day_oracle import Day

MIXES = (
    *("TT", "TTN", "TM", "TTM", "TMM", "TS", "TSN", "TSW", "SM", "SSM", "TSM", "NSM", "TH", "THM", "HSM", "THN"),
    *("TR", "TR", "RM", "RM", "TRS", "TRN", "TRM", "THR", "TRR", "RRM", "TRRR", "RRRM"),
    *("TRRP", "TRRP", "RRPM", "RRPM", "RRPM", "RRPPM", "TRRPP", "TRRPS", "TRRPSM", "RRRPPM", "TRRRPPP", "RRPN"),
)


class Draft:
    """A case in the making, and the series of its schedule by name."""

    may_lose = True

    def __init__(self, dice):
        self.dice, self.periods, self.mix = dice, dice.pick(1, 2, 2, 2, 3, 3, 4), dice.pick(*MIXES)
        linear = dice.chance(0.55)
        self.periods = self.periods if linear else min(self.periods, 3)
        self.style = {"linear": linear, "rugged": dice.chance(0.25), "concave": dice.chance(0.3), "textbook": False}
        self.style |= {"emissions": "T" in self.mix and dice.chance(0.4), "level": None}
        self.hours = self.series(0.25, 0.5, 1, 2, 8) if dice.chance(0.4) else self.series(dice.pick(1, 1, 1, 24))
        self.case = {"demand": [0] * self.periods, "hours": self.hours, "hydro": [], "reservoir": []}
        self.power, self.discharge, self.spill, self.pumped = {}, {}, {}, {}

    def series(self, *options):
        return np.array(self.dice.series(self.periods, *options), float)

    def number_or_series(self, *options):
        return self.series(*options) if self.dice.chance(0.4) else self.dice.pick(*options)

    def outage(self, unit, chance=0.25):
        """Perhaps take a unit out for some periods. Returns whether it is on in each."""
        if self.dice.chance(chance):
            unit["outage"] = self.series(0, 0, 1) > 0
            unit["outage"][self.dice.pick(0, -1, self.periods // 2)] = True
        return ~unit.get("outage", np.zeros(self.periods, bool))

    def tighten(self, unit, keys, values, chance=0.2, on=True):
        """Perhaps make series of some limits, which the values touch in some periods."""
        for key in keys:
            if key in unit and not isinstance(unit[key], str) and self.dice.chance(chance):
                unit[key] = np.where((self.series(0, 1) > 0) & on, values, unit[key])

    def ramps(self, unit, power, on):
        if self.dice.chance(0.25):
            if self.dice.chance(0.6):
                unit["p_initial"] = max(power[0] + self.dice.pick(-20, 0, 10, 50), 0)
            rates = np.diff(np.r_[unit.get("p_initial", power[0]), power]) / self.hours * (on & np.r_[True, on[:-1]])
            for key, sign in self.dice.pick([("ramp_up", 1)], [("ramp_down", -1)], [("ramp_up", 1), ("ramp_down", -1)]):
                unit[key] = max((sign * rates).max(), self.dice.pick(0, 5, 5)) + self.dice.pick(0, 0, 10)

    def table(self, low, high, first, slopes):
        """A broken line over the range or beyond it, with slopes that rise, fall or do neither."""
        shares = self.dice.pick([0, 1], [0, 0.5, 1], [0, 0.5, 1], [0, 0.25, 0.75, 1], [0, 0.2, 0.5, 1], [0, 0.5, 1.5])
        xs = np.unique(low + (high - low) * np.array(shares))
        slopes = self.dice.pick(list, list, sorted, lambda s: sorted(s)[::-1])(self.dice.series(len(xs) - 1, *slopes))
        return np.c_[xs, first + np.r_[0, np.cumsum(np.diff(xs) * slopes)]].tolist()

    def thermal(self, name):
        dice = self.dice
        unit, power = corner_cases.draw_thermal(dice, name, self.hours, self.style)
        if self.style["linear"]:
            unit.pop("valve", None)
            for terms in (unit["cost"], *unit.get("emissions", {}).values()):
                for key in ("quadratic", "exp_amplitude", "exp_rate"):
                    terms.pop(key, None)
        for emission in unit.get("emissions", {}).values():
            emission["constant"] = dice.pick(0, 0, 5)
        if dice.chance(0.4):
            high = unit.get("p_max", max(power.max(), unit["p_min"] + 100))
            unit["cost_points"] = self.table(unit["p_min"], high, dice.pick(0, 100, 500), (-5, 0, 10, 10, 20, 30, 50))
            for key in ("cost", *dice.pick([], [], ["p_max"], ["p_max", "p_min"] if unit["p_min"] >= 0 else [])):
                unit.pop(key, None)
        if dice.chance(0.25):
            unit["cost_factor"] = self.number_or_series(0, 0.5, 1, 1.5, 2, 2)
        on = self.outage(unit)
        self.tighten(unit, [] if "valve" in unit else ["p_min"], power, on=on)
        self.tighten(unit, ["p_max"], np.maximum(power, 0), on=on)
        return "thermal", unit, power * on

    def hydro(self, name):
        plant, power = corner_cases.draw_hydro(self.dice, name, self.periods, self.style)
        if self.style["linear"]:
            del plant["discharge"]["quadratic"]
        on = self.outage(plant, 0.35)
        self.tighten(plant, ["p_min", "p_max"], power, on=on)
        self.ramps(plant, power * on, on)
        return "hydro", plant, power * on

    def wind(self, name):
        farm = corner_cases.draw_wind(self.dice, self.periods) | {"name": name}
        share = self.dice.pick(0, 0.5, 1) if farm["curtailable"] else 1
        return "wind", farm, oracle.available(farm, self.periods) * share * self.outage(farm)

    def renewable(self, name):
        unit = {"name": name, "p_max": self.number_or_series(0, 20, 50, 100)}
        power = unit["p_max"] * self.series(0, 0.5, 1, 1)
        if self.dice.chance(0.5):
            unit["p_min"] = power * self.series(0, 0.5, 1)
        return "renewable", unit, power * self.outage(unit, 0.15)

    def market(self, name):
        unit = {"name": name, "price": self.series(-20, -5, 0, 10, 12, 20, 30, 50, 100)}
        unit |= {key: self.number_or_series(0, 20, 50, 100, 200) for key in ("buy_max", "sell_max")}
        share = self.series(-1, -0.5, 0, 0, 0.5, 1)
        power = share * np.where(share > 0, unit["buy_max"], unit["sell_max"])
        return "market", unit, power * self.outage(unit, 0.1)

    def storage(self, name):
        dice = self.dice
        unit = {"name": name} | {
            key: self.number_or_series(0, 10, 20, 20, 40) for key in ("charge_max", "discharge_max")
        }
        unit |= {
            key: dice.pick(0.5, 0.8, 1) for key in ("charge_efficiency", "discharge_efficiency") if dice.chance(0.7)
        }
        share = self.series(-1, -0.5, 0, 0, 0.5, 1)
        power = share * np.where(share > 0, unit["discharge_max"], unit["charge_max"]) * self.outage(unit, 0.15)
        rate = np.where(power < 0, unit.get("charge_efficiency", 1), 1 / unit.get("discharge_efficiency", 1))
        gain, floor = -np.cumsum(rate * power * self.hours), dice.pick(0, 0, 10)
        unit["e_initial"] = floor - min(gain.min(), 0)
        energy = unit["e_initial"] + gain
        unit["e_max"] = max(energy.max(), unit["e_initial"]) + dice.pick(0, 0, 10, 100)
        unit |= {"e_min": floor} if dice.chance(0.4) else {}
        unit |= {"e_final": energy[-1]} if dice.chance(0.4) else {}
        self.tighten(unit, ["e_min", "e_max"], energy)
        return "storage", unit, power

    def reservoir(self, name):
        dice = self.dice
        lake, flow, self.spill[name] = corner_cases.draw_lake(dice, name, self.periods, self.style)
        if "spill_max" not in lake and dice.chance(0.3):
            lake["spill_max"], self.spill[name] = dice.pick(5, "inf"), self.series(0, 5)
        if dice.chance(0.4):
            high = lake.get("q_max", max(flow.max(), lake["q_min"] + 10))
            lake["power_points"] = self.table(lake["q_min"], high, 2 * lake["q_min"], (-1, 0, 1, 2, 2, 4, 5, 8))
            for key in dice.pick([], [], ["q_max"], ["q_min", "q_max"]):
                lake.pop(key, None)
        self.discharge[name] = flow * self.outage(lake)
        return "reservoir", lake, np.zeros(self.periods)

    def pump(self, name):
        dice, lakes, others = self.dice, self.case["reservoir"], self.case.get("pump", [])
        source, target = dice.pick(lakes[:-3:-1], lakes[:-3:-1], *itertools.permutations(lakes, 2))
        if others and dice.chance(0.7):  # onward from the last pump, which closes a circle
            names = [lake["name"] for lake in lakes]
            n = names.index(others[-1]["target"])
            source, target = lakes[n], lakes[n - 1]
        unit = {"name": name, "source": source["name"], "target": target["name"]}
        unit |= {"q_max": self.number_or_series(0, 5, 10, 10, 20), "consumption": dice.pick(0, 1, 2, 5, 6, 10)}
        flow = unit["q_max"] * self.series(0, 0, 0.5, 1) * self.outage(unit, 0.15)
        if dice.chance(0.5):
            lake = dice.pick(target, target, target, source)
            unit["reversible"] = lake["name"]
            if not lake.get("q_min") and not lake.get("power_points", [[0]])[0][0]:
                self.discharge[lake["name"]] *= (flow == 0) | (self.series(0, 0, 1) > 0)
            flow *= self.discharge[lake["name"]] == 0
        self.pumped[name] = flow
        return "pump", unit, -unit["consumption"] * flow

    def rivers(self):
        dice, lakes = self.dice, self.case["reservoir"]
        for n, lake in enumerate(lakes[:-1]):
            below, delays = (
                [other["name"] for other in lakes[n + 1 :]],
                np.array([0, 0, 0.5, 1, 1.5, 4]) * self.hours[0],
            )
            if dice.chance(0.8):
                lake |= {"downstream": dice.pick(below[0], *below), "delay": dice.pick(*delays)}
                lake |= dice.pick({}, {"past_release": 5}, {"past_release": [10, 4]})
            if "spill_max" in lake and dice.chance(0.6):
                ways = [["spill_to"], ["spill_to", "spill_delay"], *[["spill_delay"]] * ("downstream" in lake)]
                lake |= {key: dice.pick(*(below if key == "spill_to" else delays)) for key in dice.pick(*ways)}
                lake |= dice.pick({}, {"past_spill": 2}, {"past_spill": [6, 1]})
            if isinstance(lake.get("past_release"), list) and dice.chance(0.4):
                lake["past_hours"] = [2, 0.5]

    def fill(self, day, lake, x):
        """Give a reservoir the volumes, outputs and limits that suit its flows."""
        dice, name = self.dice, lake["name"]
        size, on = corner_cases.draw_volumes(dice, day, lake, x), day.on[name]
        if "power_points" not in lake:
            lake["head_volume"] = dice.pick("end", "end", "start", "mean")
            if dice.chance(0.35):
                second = {"q": 2, "v": dice.pick(0, 10) / size, "spill": dice.pick(0, -0.1), "constant": 24}
                lake["planes"] = [{"q": 5}, second]
            else:
                lake["power"] = {"q": dice.pick(2, 5, 5), "v": dice.pick(0, 0, 0, 10) / size}
                if not self.style["linear"] and dice.chance(0.55):
                    lake["power"] |= {"q2": dice.pick(0, -0.02, -0.04), "vq": dice.pick(0, 0.5, 1) / size}
        if self.style["rugged"] and dice.chance(0.5):
            lake["negative_power"], drop = "clip", dice.pick(10, 20)
            if "power_points" in lake:
                lake["power_points"] = [[q, p - drop] for q, p in lake["power_points"]]
            else:
                (lake.get("power") or lake["planes"][0])["constant"] = -drop
        power = x[day.row[name]] = np.maximum(np.min(day.outputs(lake, x), axis=0), 0)
        lake |= {"p_max": max(power.max(), 5) + dice.pick(0, 20)} if dice.chance(0.3) else {}
        lake |= {"p_min": power[on].min()} if on.any() and dice.chance(0.1) else {}
        release = day.release(name, x)
        lake |= {"outflow_min": release.min()} if dice.chance(0.25) else {}
        if dice.chance(0.2):
            lake["outflow_max"] = max(release.max(), lake.get("q_min", 0)) + dice.pick(0, 5)
        self.ramps(lake, power, on)
        self.tighten(lake, ["p_min", "p_max"], power, on=on)
        self.tighten(lake, ["q_min", "q_max"], x[day.q_row[name]], 0.15, on)
        self.tighten(lake, ["spill_max"], x[day.s_row[name]])
        self.tighten(lake, ["outflow_min", "outflow_max"], release, 0.4, on)
        volume = np.clip(day.volume(lake, x), lake.get("v_min", 0), lake.get("v_max"))
        self.tighten(lake, ["v_min", "v_max"], volume)

    def cuts(self, day, x):
        """Cuts that cross at the schedule's last volumes, or near them."""
        dice, height = self.dice, self.dice.pick(0, 1000, -1000)
        for _ in range(dice.pick(1, 2, 2, 3)):
            lakes = [lake for lake in day.lakes if dice.chance(0.8)]
            slopes = {lake["name"]: dice.pick(-200, -60, -50, -15, -15, 0, 10) / day.k for lake in lakes}
            water = sum(slopes[lake["name"]] * day.volume(lake, x)[-1] for lake in lakes)
            yield {"constant": height + dice.pick(0, 0, 100) - water, "slopes": slopes}

    def settle(self, day, x):
        """Set the demand that the schedule meets. A market makes it a round number, often zero."""
        dice, case = self.dice, self.case
        if dice.chance(0.3):
            case["deficit_cost"] = dice.pick(15, 40, 100, 1000)
            x[day.deficit_row] = self.series(0, 0, 10, 50) * (day.delivered(x) >= 0)
        demand = day.delivered(x)
        if day.markets and (market := day.markets[0])["name"] not in case.get("losses", {}).get("units", ()):
            wanted = np.maximum(self.series(*dice.pick([0], [0, 50, 100, 200])), x[day.deficit_row])
            power, on = x[day.row[market["name"]]], day.on[market["name"]]
            power += (wanted - demand) * on
            demand = np.where(on, wanted, demand)
            for key, sign in (("buy_max", 1), ("sell_max", -1)):
                market[key] = np.maximum(market[key], sign * power)
                if dice.chance(0.4):
                    del market[key]
            if "sell_max" not in market:  # or the profit might have no end
                for unit in day.thermal:
                    if "cost" in unit:
                        unit.setdefault("p_max", 500)
        case["demand"] = demand

    def limit_sums(self, day, x):
        dice, case = self.dice, self.case
        for n in range(dice.pick(0, 0, 0, 0, 1, 1, 2)):
            names = [name for name in day.row if dice.chance(0.5)] or list(day.row)[:1]
            total, group = sum(x[day.row[name]] for name in names), {"name": f"G{n + 1}", "units": names}
            sides = {"p_min": total.min() - dice.pick(0, 10), "p_max": total.max() + dice.pick(0, 10)}
            group |= {key: sides[key] for key in dice.pick(["p_min"], ["p_max"], ["p_max"], list(sides))}
            self.tighten(group, sides, total, 0.4)
            case.setdefault("group", []).append(group)
        chances = {"nox": 0.7, "loss": 0.3 * ("losses" in case), "cost": 0.3 if "weights" in case else 0.03}
        for name, terms in day.terms(x).items():
            if dice.chance(chances[name]):
                case.setdefault("caps", {})[name] = sum(terms) + dice.pick(0, 0, 1, 10)

    def spoil(self, day):
        """Change one thing, which often leaves no schedule."""
        dice, case = self.dice, self.case
        unit, less = dice.pick(*day.units), dice.pick(1, 20, 500)
        changes = [(unit, "outage", self.series(0, 1, 1) > 0)] if "outage" not in unit else []
        changes += [(case["caps"], name, cap - less) for name, cap in case.get("caps", {}).items()]
        for store in day.stores:
            changes.append((store, "e_final", day.series(store, dice.pick("e_min", "e_max"), 0)[-1]))
        for lake in day.lakes:
            if "outflow_max" not in lake:
                changes.append((lake, "outflow_min", dice.pick(10, 25, 100)))
        for group in case.get("group", []):
            if len(group) == 3:
                key, sign = ("p_min", 1) if "p_min" in group else ("p_max", -1)
                changes.append((group, key, group[key] + sign * less))
        changes += [(unit, key, 0) for unit in day.units for key in ("ramp_up", "ramp_down") if key in unit]
        for plant in day.hydro + day.lakes:
            if "water" in plant:
                changes.append((plant, "water", plant["water"] + less * day.k))
        demand = case["demand"] * self.series(0, 1, 1, 2) + self.series(0, 0, 1, 100, 500)
        table, key, value = dice.pick((case, "demand", demand), *changes)
        table[key] = value


def plant(draft):
    """Draw the units and the demand of a draft, and return the schedule that meets them."""
    dice, case, style = draft.dice, draft.case, draft.style
    draws = {"T": draft.thermal, "H": draft.hydro, "R": draft.reservoir, "W": draft.wind, "N": draft.renewable}
    draws |= {"M": draft.market, "S": draft.storage, "P": draft.pump}
    for i, letter in enumerate(draft.mix):
        kind, unit, draft.power[f"{letter}{i + 1}"] = draws[letter](f"{letter}{i + 1}")
        case.setdefault(kind, []).append(unit)
    draft.rivers()
    if ("H" in draft.mix or "R" in draft.mix) and dice.chance(0.25):
        flow, volume = dice.pick(("m3/s", "hm3"), ("m3/s", "m3"), ("cfs", "acre-ft"))
        case["units"] = {"flow": flow, "volume": volume}
    if dice.chance(0.1 if style["linear"] else 0.35) and draft.may_lose:
        case["losses"] = losses = corner_cases.draw_losses(dice, list(draft.power))
        if style["linear"]:
            losses |= {"B": 0 * losses["B"], "B0": dice.series(len(losses["units"]), 0, 0.02, 0.05)}
    if style["emissions"] and dice.chance(0.5):
        case["weights"] = {"cost": dice.pick(1, 1, 0.5, 0), "nox": dice.pick(0.5, 2, 10)}
    if "losses" in case and dice.chance(0.2):
        case["weights"] = case.get("weights", {"cost": 1}) | {"loss": dice.pick(1, 20)}
    day = Day(case)
    x = day.schedule(draft.power, draft.discharge, draft.spill, draft.pumped)
    for plant in day.hydro:
        plant["water"] = day.water_used(plant, x)
    for lake in day.lakes:
        draft.fill(day, lake, x)
    if any(lake["v_initial"] > 1e4 * day.k for lake in day.lakes):  # or a big M would be as large as the lake
        for lake in day.lakes:
            lake |= {} if "power_points" in lake or "q_max" in lake else {"q_max": 25}
    if day.lakes and dice.chance(0.4):
        case["future_cost"] = list(draft.cuts(day, x))
    draft.settle(day, x)
    return x


def _attempt(dice):
    draft = Draft(dice)
    case, x = draft.case, plant(draft)
    draft.limit_sums(day := Day(case), x)
    if day.demand.min() < 0 or day.worst_miss(x)[0] > oracle.EXACT:
        return None
    if dice.chance(0.25):
        draft.spoil(day)
    return corner_cases.plain(case), x


def drawn(seed):
    """A case, and the schedule that it was built around."""
    dice = Dice(seed + 10**6)
    while not (found := _attempt(dice)):
        pass
    return found
