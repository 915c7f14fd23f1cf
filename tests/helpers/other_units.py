"""A case in other units of money, power and water."""

import copy

import numpy as np
from day_oracle import KINDS


def surfaces(case):
    lakes = [lake for lake in case.get("reservoir", []) if "power_points" not in lake]
    return [surface for lake in lakes for surface in lake.get("planes") or [lake["power"]]]


def scale(table, factor, *keys):
    for key in keys:
        if key in table and table[key] != "inf":
            table[key] = (np.array(table[key]) * factor).tolist()


def scale_curve(curve, factor, power):
    scale(curve, factor, "constant", "exp_amplitude", "amplitude")
    scale(curve, factor / power, "linear")
    scale(curve, factor / power**2, "quadratic")
    scale(curve, 1 / power, "exp_rate", "frequency")


def in_other_units(case, money, power, volume):
    """Flows change with volumes, and the weights of what is not money change with money."""
    case = copy.deepcopy(case)
    scale(case, power, "demand")
    scale(case.get("weights", {}), money, "nox")
    scale(case.get("weights", {}), money / power, "loss")
    scale(case.get("losses", {}), 1 / power, "B")
    scale(case.get("losses", {}), power, "B00")
    scale(case, money / power, "deficit_cost")
    scale(case.get("caps", {}), money, "cost")
    scale(case.get("caps", {}), power, "loss")
    for cut in case.get("future_cost", []):
        scale(cut, money, "constant")
        scale(cut["slopes"], money / volume, *cut["slopes"])
    for unit in (unit for kind in (*KINDS, "group") for unit in case.get(kind, [])):
        scale(unit, power, "buy_max", "sell_max", "charge_max", "discharge_max")
        scale(unit, power, "e_min", "e_max", "e_initial", "e_final")
        scale(unit, volume, "outflow_min", "outflow_max", "past_spill")
        scale(unit, money / power, "price")
        scale(unit, power / volume, "consumption")
        scale(unit, [power, money], "cost_points")
        scale(unit, [volume, power], "power_points")
        scale(unit, power, "p_min", "p_max", "ramp_up", "ramp_down", "p_initial", "prohibited_power", "rating")
        scale(unit, volume, "water", "spill", "v_initial", "v_min", "v_max", "v_final", "inflow", "past_release")
        scale(unit, volume, "q_min", "q_max", "spill_max", "prohibited_discharge")
        scale(unit, money / volume, "end_value")
        for key, factor in (("cost", money), ("valve", money), ("discharge", volume)):
            scale_curve(unit.get(key, {}), factor, power)
        for emission in unit.get("emissions", {}).values():
            scale_curve(emission, 1, power)
    for farm in case.get("wind", []):
        scale(farm, power, "power")
    for surface in surfaces(case):
        scale(surface, power, "constant")
        scale(surface, power / volume, "q", "v", "spill")
        scale(surface, power / volume**2, "q2", "v2", "vq")
    return case
