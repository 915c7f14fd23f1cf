"""A small river that uses every key of levels, tailwater, conduits and turbines."""

CHART = [
    {"head": 110, "points": [[10, 0.82], [30, 0.93], [42, 0.9]]},
    {"head": 90, "points": [[8, 0.8], [25, 0.91], [40, 0.88]]},
]


def river():
    def curve(level):
        return {"downstream_level": level, "points": [[0, level], [200, level + 2]]}

    upper = {"name": "Upper", "level_points": [[0, 290], [4, 300], [10, 310]], "downstream": "Middle", "inflow": 20}
    upper |= {"level_initial": 305, "level_min": [295, 296], "level_max": [310, 309.5], "level_final": 304.9}
    upper |= {"tailwater_curves": [curve(198), curve(203)], "backwater": True, "level_ramp_down": 0.5, "spill_max": 50}
    middle = {"name": "Middle", "level_polynomial": [197, 1.25, -0.0625], "level_initial": 200, "level_max": 202}
    middle |= {"tailwater_polynomial": [150, 0.02, -0.00005], "head_loss": 0.5, "downstream": "Lower"}
    middle |= {"spill_raises_tailwater": False, "level_ramp_up": 1, "end_value": 4000}
    middle |= {"outflow_ramp_up": 40, "outflow_ramp_down": 50, "outflow_initial": 10, "value_in_transit": True}
    upper |= {"spill_cost": 2}
    lower = {"name": "Lower", "level_points": [[0, 140], [2, 149]], "v_initial": 1, "v_max": 2, "end_value": 1000}
    lower |= {"tailwater_points": [[0, 120], [100, 121]]}
    francis = {"name": "Francis", "reservoir": "Upper", "count": 2, "conduits": ["Tunnel", "1"], "p_min": 10}
    francis |= {"efficiency_curves": CHART, "generator_points": [[10, 0.96], [40, 0.98]], "p_max": 38}
    francis |= {"prohibited_power": [[15, 18]], "commitment": {"initial_hours": -3, "startup": [{"cost": 50}]}}
    kaplan = {"name": "Kaplan", "reservoir": "Middle", "efficiency": 0.9, "generator_efficiency": 0.97, "q_min": 5}
    kaplan |= {"q_max": 60, "outage": [True, False], "must_run": [False, True]}
    bulb = {"name": "Bulb", "reservoir": "Lower", "efficiency": 0.88, "q_max": 70}
    return {
        "name": "three lakes",
        "demand": [0, 0],
        "units": {"flow": "m3/s", "volume": "hm3"},
        "reservoir": [upper, middle, lower],
        "conduit": [{"name": "Tunnel", "loss": 0.0005}, {"name": "1", "loss": 0.0001}],
        "turbine": [francis, kaplan, bulb],
        "market": [{"name": "Spot", "price": [30, 60], "sell_max": 500}],
    }


def changed(name, /, **keys):
    """Return the river with these keys of one part changed. None removes a key."""
    case = river()
    for part in (part for kind in ("reservoir", "turbine", "conduit") for part in case[kind]):
        if part["name"] == name:
            part |= keys
    return case
