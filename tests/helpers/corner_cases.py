"""Tiny seeded cases over the whole format, in round numbers, so that limits, kinks and ties are met exactly.

Each is built around a schedule that meets it. About one in six is then spoilt, which mostly makes it infeasible.
`HYDROTHERMAL_CASES=N` and `HYDROTHERMAL_FIRST_SEED=S` choose the seeds that the property tests run.
"""

import json
import os
import random

import numpy as np
import oracle


def seeds(count, telling=()):
    """The seeds that the environment asks for, or else the first `count` and those that once showed a fault."""
    first, asked = int(os.environ.get("HYDROTHERMAL_FIRST_SEED", 0)), os.environ.get("HYDROTHERMAL_CASES")
    return list(range(first, first + int(asked))) if asked else sorted({*range(first, first + count), *telling})


class Dice(random.Random):
    """Draws that rest on `random()` alone, the one stream that Python keeps the same in every version."""

    def chance(self, share):
        return self.random() < share

    def pick(self, *options):
        return options[int(self.random() * len(options))]

    def series(self, periods, *options):
        return [self.pick(*options) for _ in range(periods)]

    def within(self, periods, low, high):
        return low + (high - low) * np.array(self.series(periods, 0, 0.2, 0.25, 0.4, 0.5, 0.5, 0.6, 0.75, 0.8, 1))


def _zone(dice, low, high, values):
    """A zone that the values avoid, though they may lie on its edge."""
    for _ in range(5):
        start = low + (high - low) * dice.pick(0, 0.1, 0.25, 0.4, 0.5, 0.7)
        end = start + (high - low) * dice.pick(0.1, 0.2, 0.25)
        if not ((values > start) & (values < end)).any():
            return [[start, end]]
    return []


def draw_thermal(dice, name, hours, style):
    low = dice.pick(-200, -50) if dice.chance(0.15) else dice.pick(0, 0, 0, 10, 50)
    high = 0 if low < 0 and dice.chance(0.6) else low + dice.pick(50, 100, 100, 200, 400)
    high = low if low >= 0 and dice.chance(0.03) else max(high, 0)
    squares = (0.002, 0.01, 0.02, 0.05) + (() if style["textbook"] else (0, 0, 0) + (-0.01, -0.02) * style["concave"])
    cost = {"quadratic": dice.pick(*squares), "linear": dice.pick(10, 10, 12, 15, 20, 21, 30, 50)}
    cost["constant"] = dice.pick(0, 0, 100)
    if dice.chance(0.07):
        cost["linear"] = dice.pick(1e4, 1e6) if low >= 0 else 1e3
    elif dice.chance(0.04):
        cost["linear"] = dice.pick(0, -5)
    unit = {"name": name, "cost": cost, "p_min": low, "p_max": high}
    power = dice.within(len(hours), low, high)
    if style["level"] is not None:
        power = np.where(style["level"] == 0, low, np.where(style["level"] == 1, high, power))
    if cost["quadratic"] >= 0 and cost["linear"] > 0 and dice.chance(0.12):
        del unit["p_max"]
    if style["rugged"] and dice.chance(0.45):
        unit["valve"] = {"amplitude": dice.pick(20, 50, 160), "frequency": dice.pick(4, 6, 12) / max(high - low, 50)}
    if style["rugged"] and high > low and dice.chance(0.45):
        unit["prohibited_power"] = _zone(dice, low, high, power)
    if not style["textbook"] and dice.chance(0.3):
        before = dice.within(1, low, high)[0] if dice.chance(0.6) else None
        rates = np.diff(np.r_[power[0] if before is None else before, power]) / hours
        unit |= {} if before is None else {"p_initial": before}
        for key, sign in dice.pick([("ramp_up", 1)], [("ramp_down", -1)], [("ramp_up", 1), ("ramp_down", -1)]):
            unit[key] = max((sign * rates).max(), 5) + dice.pick(0, 0, 10)
    if style["emissions"]:
        unit["emissions"] = {"nox": {"quadratic": dice.pick(0, 0.001, 0.01), "linear": dice.pick(-0.2, 0.5, 2)}}
        if not style["textbook"] and dice.chance(0.3):
            unit["emissions"]["nox"] |= {"exp_amplitude": 0.5, "exp_rate": 0.01}
    return unit, power


def draw_hydro(dice, name, periods, style):
    low, span = dice.pick(0, 0, 10), dice.pick(50, 100, 200)
    square = dice.pick(0.001, 0.002, 0.005, *(() if style["textbook"] else (0, 0)))
    discharge = {"quadratic": square, "linear": dice.pick(0.25, 0.5, 1), "constant": dice.pick(0, 0, 2)}
    plant = {"name": name, "p_min": low, "discharge": discharge} | ({"p_max": low + span} if dice.chance(0.8) else {})
    return plant, dice.within(periods, low, low + span) if dice.chance(0.9) else np.full(periods, low)


def draw_wind(dice, periods):
    farm = {"name": "W", "curtailable": dice.chance(0.5)}
    if dice.chance(0.7):
        return farm | {"power": dice.series(periods, 0, 20, 50, 100)}
    farm |= {"rating": 60, "speed": dice.series(periods, 2, 3, 8, 12, 20, 25), "cut_in": 3, "rated_speed": 12}
    return farm | {"cut_out": 25, "curve": {"linear": 0.1, "constant": -0.25}}


def draw_lake(dice, name, periods, style):
    """A reservoir's flows. Its volumes and outputs follow once the river is known."""
    low, span = dice.pick(0, 0, 0, 2), dice.pick(10, 20)
    lake = {"name": name, "q_min": low, "inflow": dice.series(periods, 0, 0, 5, 10, 20), "v_initial": 0}
    lake |= {"q_max": low + span} if dice.chance(0.85) else {}
    flow, spill = dice.within(periods, low, low + span), np.zeros(periods)
    if dice.chance(0.12):
        lake["inflow"], flow = 0, np.full(periods, float(low))
    if dice.chance(0.35):
        lake["spill_max"] = dice.pick(5, 20, 1000)
        spill = np.array(dice.series(periods, 0, 0, 5))
    if style["rugged"] and dice.chance(0.35):
        lake["prohibited_discharge"] = _zone(dice, low, low + span, flow)
    return lake, flow, spill


def draw_volumes(dice, system, lake, x):
    """Give a reservoir volumes and an end that suit its flows. Returns the size of its volumes."""
    k, gain = system.k, system.gain(lake, x)
    room = dice.pick(0, 0, 0, 10, 100, 100, 1e5, 1e7) * k
    first = lake["v_initial"] = room - min(gain.min(), 0)
    if room and dice.chance(0.4):
        lake["v_min"] = room - dice.pick(0, 5) * k
    if dice.chance(0.65):
        lake["v_max"] = first + max(gain.max(), 0) + dice.pick(0, 10, 100, 1e6) * k
    ends = {"v_final": max(first + gain[-1], lake.get("v_min", 0)), "water": system.water_used(lake, x)}
    ends["v_final"] = min(ends["v_final"], lake.get("v_max", np.inf))
    ends["end_value"] = dice.pick(15, 50, 60, 200) / k
    both = [["v_final", "water"], ["water", "end_value"]]
    lake |= {key: ends[key] for key in dice.pick([], ["water"], *[["v_final"], ["end_value"]] * 3, both[0], *both)}
    return max(first + max(gain.max(), 0), 50 * k)


def _fill(dice, system, lake, x, style):
    """Give a reservoir volumes, an end and outputs that suit its flows."""
    size, name = draw_volumes(dice, system, lake, x), lake["name"]
    lake["head_volume"] = dice.pick("end", "end", "start", "mean")
    if dice.chance(0.3):
        lake["planes"] = [{"q": 5}, {"q": 2, "v": dice.pick(0, 10) / size, "spill": dice.pick(0, -0.1), "constant": 24}]
    else:
        lake["power"] = {"q": dice.pick(2, 5, 5)}
        if dice.chance(0.55):
            lake["power"] |= {"q2": dice.pick(0, -0.02, -0.04, -0.07), "vq": dice.pick(0, 0.5, 1) / size}
            lake["power"] |= {"v": dice.pick(0, 10) / size, "v2": dice.pick(0, 0, -2) / size**2}
    if style["rugged"] and dice.chance(0.5):
        lake["negative_power"] = "clip"
        (lake.get("power") or lake["planes"][0])["constant"] = dice.pick(-10, -20)
    output = np.min(system.outputs(lake, x), axis=0)
    if output.min() < 0 and "negative_power" not in lake:
        for surface in lake.get("planes") or [lake["power"]]:
            surface["constant"] = surface.get("constant", 0) - output.min()
        output = output - output.min()
    power = x[system.row[name]] = np.maximum(output, 0)
    if dice.chance(0.3):
        lake["p_max"] = max(power.max(), 5) + dice.pick(0, 20)
    if dice.chance(0.1):
        lake["p_min"] = power.min()


def draw_losses(dice, names):
    names = names[::-1] if dice.chance(0.7) else names[:1]
    matrix = np.diag(dice.series(len(names), 2e-5, 5e-5, 1e-4))
    matrix = matrix + dice.pick(0, 0, 5e-6, -5e-6) * (1 - np.eye(len(names)))
    losses = {"units": names, "B": matrix}
    if dice.chance(0.3):
        losses |= {"B0": dice.series(len(names), 0, 0.01, -0.005), "B00": 0.5}
    if dice.chance(0.15):
        losses |= {"B": 100 * matrix, "B00": losses.get("B00", 0) / 100, "base_mva": 100}
    return losses


def spoil(dice, case, k):
    period, plants = int(dice.random() * len(case["demand"])), case["hydro"] + case["reservoir"]
    targets = [(plant, key) for plant in plants for key in ("water", "v_final") if key in plant]
    if targets and dice.chance(0.5):
        plant, key = dice.pick(*targets)
        value = plant[key] + dice.pick(-200, -20, -1, 1, 20, 500) * k
        limits = (
            (plant.get("v_min", 0), plant.get("v_max", np.inf)) if key == "v_final" else (plant.get("spill", 0), None)
        )
        plant[key] = np.clip(value, *limits)
    else:
        demand = case["demand"][period]
        case["demand"][period] = max(demand * dice.pick(0, 0.5, 1, 2) + dice.pick(-1, 0, 1, 100, 500), 0)


def plain(value):
    """Without NumPy's types, and without empty lists."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items() if not (isinstance(item, list) and not item)}
    if isinstance(value, list | np.ndarray):
        return [plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _attempt(dice, rugged):
    periods = dice.pick(1, 1, 2, 2, 2, 3)
    hours = np.array(
        dice.series(periods, 0.25, 0.5, 1, 2, 8) if dice.chance(0.4) else [dice.pick(1, 1, 1, 24)] * periods
    )
    kinds = dice.pick(
        *("T", "TT", "TT", "TT", "TTT", "TTTT", "TW", "TTW"),
        *("TH", "TH", "TH", "TTH", "TTH", "THH", "THW", "HH"),
        *("TR", "TR", "TR", "TR", "TTR", "TTR", "TRR", "TRR", "TRR", "TTRR", "THR", "TRW", "THRW", "R", "RR"),
    )
    textbook = "R" not in kinds and dice.chance(0.35)
    style = {"textbook": textbook, "rugged": dice.chance(rugged) and not textbook, "concave": dice.chance(0.3)}
    style["emissions"] = "T" in kinds and dice.chance(0.2)
    style["level"] = np.array(dice.series(periods, 0, 1, 0.5)) if dice.chance(0.25) else None
    case = {"demand": [0] * periods, "hours": hours, "thermal": [], "hydro": [], "reservoir": [], "wind": []}
    power, discharge, spill = {}, {}, {}
    for i, kind in enumerate(kinds):
        name = "W" if kind == "W" else f"{kind}{i + 1}"
        if kind == "T":
            unit, power[name] = draw_thermal(dice, name, hours, style)
        elif kind == "H":
            unit, power[name] = draw_hydro(dice, name, periods, style)
        elif kind == "R":
            unit, discharge[name], spill[name] = draw_lake(dice, name, periods, style)
            power[name] = np.zeros(periods)
        else:
            unit = draw_wind(dice, periods)
            power[name] = oracle.available(unit, periods) * (dice.pick(0, 0.5, 1) if unit["curtailable"] else 1)
        case[{"T": "thermal", "H": "hydro", "R": "reservoir", "W": "wind"}[kind]].append(unit)
    if len(discharge) == 2 and dice.chance(0.85):
        upper, lower = case["reservoir"]
        upper |= {"downstream": lower["name"], "delay": dice.pick(0, 0, 0.5, 1, 1.5, 4) * hours[0]}
        upper |= dice.pick(
            {}, {"past_release": 5}, {"past_release": [10, 4]}, {"past_release": [3, 8], "past_hours": [2, 0.5]}
        )
    if ("H" in kinds or "R" in kinds) and dice.chance(0.25):
        flow, volume = dice.pick(("m3/s", "hm3"), ("m3/s", "m3"), ("cfs", "acre-ft"), ("1e4 m3/h", "1e4 m3"))
        case["units"] = {"flow": flow, "volume": volume}
    if dice.chance(0.3):
        case["losses"] = draw_losses(dice, list(power))
    if style["emissions"]:
        case["weights"] = {"cost": dice.pick(1, 1, 0.5, 0), "nox": dice.pick(0.5, 2, 10)}
    if "losses" in case and dice.chance(0.2):
        case["weights"] = case.get("weights", {"cost": 1}) | {"loss": dice.pick(1, 20)}
    system = oracle.System(case)
    x = system.schedule(power, discharge, spill)
    for plant in case["hydro"]:
        plant |= {"spill": 10 * system.k} if dice.chance(0.15) else {}
        plant["water"] = system.water_used(plant, x) + plant.get("spill", 0)
    for lake in case["reservoir"]:
        _fill(dice, system, lake, x, style)
    case["demand"] = system.delivered(x)
    if case["demand"].min() < 0:
        return None
    if dice.chance(0.17):
        spoil(dice, case, system.k)
    return plain(case), x


def drawn(seed, rugged=0.35):
    """A case, and the schedule that it was built around. `rugged` is the chance of valve points, zones or clipping."""
    dice = Dice(seed)
    while not (found := _attempt(dice, rugged)):
        pass
    return found


def case(seed):
    return drawn(seed)[0]


def is_rugged(case):
    keys = {"valve", "prohibited_power", "prohibited_discharge", "negative_power"}
    return any(keys & set(unit) for unit in case.get("thermal", []) + case.get("reservoir", []))


def shown(case):
    """For the message of an assertion: the case as it would stand in a JSON file."""
    return "\n" + json.dumps(case)
