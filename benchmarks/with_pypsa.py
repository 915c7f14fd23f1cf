"""Buses, lines and linear units through PyPSA: `python with_pypsa.py CASE.json` prints the seconds and the cost.

It runs in any Python that has pypsa and highspy, and imports nothing of this project.
"""

import json
import logging
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa


def solve(case: dict) -> float:
    buses, lines, units = (pd.DataFrame(case[kind]).set_index("name") for kind in ("bus", "line", "thermal"))
    network = pypsa.Network(snapshots=range(len(buses["demand"].iloc[0])))
    network.add("Bus", buses.index, v_nom=1.0)
    network.add("Load", buses.index, bus=buses.index, p_set=pd.DataFrame(buses["demand"].to_dict()))
    ends = {"bus0": lines["source"], "bus1": lines["target"], "s_nom": lines["limit"]}
    network.add("Line", lines.index, **ends, x=lines["reactance"] / 100)
    size = np.maximum(units["p_max"], -units["p_min"])
    limits = {f"{key}_pu": units[key] / size for key in ("p_min", "p_max")}
    ramps = {f"ramp_limit_{way}": units[f"ramp_{way}"] / size for way in ("up", "down")}
    costs = units["cost"].map(lambda curve: curve["linear"])
    network.add("Generator", units.index, bus=units["bus"], p_nom=size, marginal_cost=costs, **limits, **ramps)
    network.optimize(solver_name="highs", io_api="direct", solver_options={"output_flag": False})
    assert network.buses_t.marginal_price.shape == (len(network.snapshots), len(buses))
    return float(network.objective)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    given, runs = json.loads(Path(sys.argv[1]).read_text("utf-8")), []
    for _ in range(2):
        begun = time.perf_counter()
        cost = solve(given)
        runs.append((time.perf_counter() - begun, cost))
    print(json.dumps(min(runs)))
