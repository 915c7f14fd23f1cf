"""A reserve that is held can be delivered, and one that can be delivered may be held. `corner_cases` has the long mode.

Each case is built around a schedule whose units hold all, or half, of what they could deliver. What a unit could
deliver is found here by trying a fine grid of discharges, with no code of the package or of the oracles.
"""

import numpy as np
import pytest
from corner_cases import Dice, plain, seeds, shown

import hydrothermal as ht

pytestmark = pytest.mark.filterwarnings("ignore::hydrothermal.CaseWarning")

SIGNS = {"up": 1, "down": -1}
PRODUCTION = (
    {"power": {"q": 2}},
    {"power": {"q": 1.5, "v": 0.05, "constant": -4}},
    {"power": {"q": 2, "v": 0.2, "constant": -45}, "negative_power": "clip"},
    {"power": {"q": -1, "constant": 30}},
    {"power": {"q": 3, "q2": -0.125}},
    {"power": {"q": 1, "vq": 0.02, "q2": -0.1, "v2": -0.0002, "v": 0.05}},
    {"power": {"q": 1, "vq": 0.02, "q2": -0.1, "constant": -18}, "negative_power": "clip"},
    {"power": {"vq": 0.02}},
    {"power": {"q": -2, "vq": 0.01, "q2": 0.05, "constant": 25}},
    {"planes": [{"q": 2}, {"q": 1, "v": 0.1, "spill": -0.5}]},
    {"planes": [{"q": 3}, {"q": -1, "v": 0.3, "constant": 10}]},
    {"planes": [{"q": 2, "constant": -10}, {"v": 0.5, "constant": -45}], "negative_power": "clip"},
    {"power_points": [[0, 0], [5, 4], [12, 30], [25, 36]]},
    {"power_points": [[0, 6], [4, 2], [10, 30], [22, 20]]},
    {"power_points": [[0, -8], [8, 8], [25, 30]], "negative_power": "clip"},
)


def at(unit, key, t, default):
    value = unit.get(key, default)
    return value[t] if isinstance(value, list) else value


def formula(plant, flow, head, spill):
    terms = {"q": flow, "v": head, "spill": spill, "q2": flow**2, "v2": head**2, "vq": head * flow, "constant": 1}
    if "power_points" in plant:
        output = np.interp(flow, *np.transpose(plant["power_points"]))
    else:
        parts = plant.get("planes") or [plant["power"]]
        output = np.min([sum(factor * terms[key] for key, factor in part.items()) + 0 * flow for part in parts], axis=0)
    return np.maximum(output, 0) if "negative_power" in plant else output


def flows(plant, t):
    last = plant["power_points"][-1][0] if "power_points" in plant else 1000
    return at(plant, "q_min", t, 0), min(at(plant, "q_max", t, np.inf), last)


def head(plant, run, t):
    before, after = ([plant["v_initial"], *run["volume"]])[t : t + 2]
    return {"end": after, "start": before, "mean": (before + after) / 2}[plant["head_volume"]]


def furthest(plant, run, t, sign):
    """On a grid of discharges, and again on a finer one around the best."""
    low, high = flows(plant, t)
    for _ in range(4):
        grid = np.linspace(low, high, 401)
        outputs = formula(plant, grid, head(plant, run, t), run["spill"][t])
        best = np.argmax(sign * outputs)
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 400)]
    return outputs[best]


def limits(case, unit, run, t, direction):
    """By name, each limit on the output to which the unit could be moved in period t."""
    sign, rules, on = SIGNS[direction], unit.get("commitment", {}), run["on"]
    if not on[t]:
        return {"off": 0}
    if "charge_max" in unit:
        return {"rating": unit["discharge_max"] if sign > 0 else -unit["charge_max"]}
    found = {"p_max": at(unit, "p_max", t, np.inf)} if sign > 0 else {"p_min": at(unit, "p_min", t, 0)}
    was_on = on[t - 1] if t else rules.get("initial_hours", 1) > 0
    if was_on and (before := run["power"][t - 1] if t else unit.get("p_initial")) is not None:
        found["ramp"] = before + sign * unit.get(f"ramp_{direction}", np.inf) * case["hours"][t]
    if sign > 0 and not was_on:
        found["startup_limit"] = rules.get("startup_limit", np.inf)
    if sign > 0 and t + 1 < len(on) and not on[t + 1]:
        found["shutdown_limit"] = rules.get("shutdown_limit", np.inf)
    if "v_initial" in unit and (sign > 0 or "planes" not in unit):
        found["turbines"] = furthest(unit, run, t, sign)
    if sign > 0 and "pumped" in run and run["pumped"][t] > 1e-5:
        found["pumping"] = run["power"][t]
    return found


def draw_switching(dice, unit, periods):
    if dice.chance(0.5):
        unit["commitment"] = {"initial_hours": dice.pick(-2, 2), "startup": [{"cost": dice.pick(0, 40)}]}
        return np.array(dice.series(periods, False, True, True, True))
    unit["outage"] = dice.series(periods, False, False, False, False, True)
    return ~np.array(unit["outage"])


def draw_plant(dice, hours):
    count = len(hours)
    plant = {"name": "Dam", "v_initial": 100, "v_min": 20, "v_max": 160, "spill_max": 4, **dice.pick(*PRODUCTION)}
    plant |= {"head_volume": dice.pick("end", "start", "mean"), "end_value": dice.pick(0, 20, 60)}
    plant |= {"q_min": dice.pick(0, 0, 6, dice.series(count, 0, 6)), "q_max": dice.pick(20, dice.series(count, 8, 20))}
    on = draw_switching(dice, plant, count)
    if "commitment" not in plant and "q2" in plant.get("power", {}) and plant["power"]["q2"] < 0 and dice.chance(0.3):
        del plant["q_max"]
    low, high = np.minimum([flows(plant, t) for t in range(count)], 20).T
    flow = on * dice.within(count, low, high)
    run = {"on": on, "spill": np.array(dice.series(count, 0, 0, 4)), "discharge": flow}
    plant["inflow"] = dice.pick(0, 10)
    run["volume"] = 100 + np.cumsum((plant["inflow"] - flow - run["spill"]) * hours)
    run["power"] = on * [float(formula(plant, flow[t], head(plant, run, t), run["spill"][t])) for t in range(count)]
    return plant, run


def limit_output(dice, unit, run, hours):
    """Limits that the schedule keeps, some of them only just."""
    power, on, rules = run["power"], run["on"], unit.get("commitment")
    if "cost" in unit or dice.chance(0.4):
        unit["p_max"] = power.max() + dice.pick(0, 5, 100)
    if on.any() and dice.chance(0.4):
        unit["p_min"] = power[on].min() * dice.pick(0.5, 1)
    for key, sign in SIGNS.items():
        if dice.chance(0.3):
            unit[f"ramp_{key}"] = max((sign * np.diff(power) / hours[1:]).max(initial=0), 0) + dice.pick(1, 8)
            unit |= {"p_initial": power[0]} if on[0] and dice.chance(0.5) else {}
    for key in ("startup_limit", "shutdown_limit") if rules else ():
        rules |= {key: power.max() + dice.pick(0, 4)} if dice.chance(0.4) else {}


def drawn(seed):
    """A case, and the cost of the schedule that it was built around."""
    dice = Dice(seed + 7 * 10**6)
    hours = np.array(dice.series(count := dice.pick(1, 2, 2, 3), 0.5, 1, 1))
    plant, run = draw_plant(dice, hours)
    while run["power"].min() < 0:
        plant, run = draw_plant(dice, hours)
    coal = {"name": "Coal", "cost": {"linear": 25}}
    on = draw_switching(dice, coal, count)
    runs = {"Dam": run, "Coal": {"on": on, "power": on * dice.within(count, 10, 60)}}
    market = {"name": "Grid", "price": np.array(dice.series(count, -10, 5, 30, 80))}
    case = {"hours": hours, "demand": [50] * count, "reservoir": [plant], "thermal": [coal], "market": [market]}
    cost = 25 * runs["Coal"]["power"] @ hours - plant["end_value"] * run["volume"][-1]
    cost += market["price"] * (50 - run["power"] - runs["Coal"]["power"]) @ hours
    for unit in (plant, coal):
        limit_output(dice, unit, runs[unit["name"]], hours)
        if rules := unit.get("commitment"):
            starts = np.diff(np.r_[rules["initial_hours"] > 0, runs[unit["name"]]["on"]] * 1) > 0
            cost += starts.sum() * rules["startup"][0]["cost"]
    holders = dice.pick([plant], [plant], [plant, coal], [coal])
    if dice.chance(0.2):
        case["storage"] = [{"name": "Battery", "charge_max": 5, "discharge_max": 8, "e_max": 20, "e_initial": 10}]
        runs["Battery"], holders = {"on": [True] * count, "power": np.zeros(count)}, holders + case["storage"]
    if dice.chance(0.25):
        case["reservoir"].append({"name": "Pond", "v_initial": 50, "q_max": 0, "power": {"q": 1}})
        pump = {"name": "Pump", "source": "Pond", "target": "Dam", "q_max": 8, "consumption": 3, "reversible": "Dam"}
        case["pump"] = [pump]
    for direction in dice.pick(["up"], ["up"], ["down"], ["up", "down"], ["up", "up"]):
        required = np.zeros(count)
        for unit in holders:
            own, sign = runs[unit["name"]], SIGNS[direction]
            for t in range(count):
                room = min(sign * (end - own["power"][t]) for end in limits(case, unit, own, t, direction).values())
                required[t] += np.clip(room - 1e-4, 0, 100) * dice.pick(0.5, 1, 1)
        products = case.setdefault("reserve", [])
        if products and products[0]["direction"] == direction:
            required = products[0]["requirement"] = products[0]["requirement"] / 2
        names = [unit["name"] for unit in holders]
        products.append({"name": f"R{len(products)}", "direction": direction, "requirement": required, "units": names})
    return plain(case), cost


def undeliverable(case, document):
    units = {unit["name"]: unit for kind in ("reservoir", "thermal", "storage") for unit in case.get(kind, [])}
    for name in case["reserve"][0]["units"]:
        run = {key: document[key][name] for key in ("power", "volume", "spill") if name in document[key]}
        run["on"] = document.get("on", {}).get(name) or np.logical_not(
            units[name].get("outage", [0] * len(run["power"]))
        )
        run |= {"pumped": document["pumped"]["Pump"]} if name == "Dam" and "pump" in case else {}
        for direction, sign in SIGNS.items():
            held = [document["reserve"][one["name"]][name] for one in case["reserve"] if one["direction"] == direction]
            for t, amount in enumerate(np.sum(held, axis=0) if held else ()):
                moved = run["power"][t] + sign * amount
                for key, end in limits(case, units[name], run, t, direction).items():
                    if sign * (moved - end) > 1e-3:
                        yield f"{name} moved {direction} to {moved:g} in period {t + 1} passes {key} at {end:g}"


@pytest.mark.parametrize("seed", seeds(30))
def test_a_reserve_is_held_exactly_where_it_can_be_delivered(seed):
    case, planted = drawn(seed)
    result = ht.solve(case)
    assert result.feasible, f"{result.status}: {result.message}{shown(case)}"
    assert not (faults := list(undeliverable(case, result.to_dict()))), "\n".join(faults) + shown(case)
    assert result.bound is None or result.bound <= planted + 1e-3, f"a schedule costs {planted}{shown(case)}"
