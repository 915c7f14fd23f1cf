"""Seeded large cases. Each is built around a schedule that meets it, so each is feasible."""

import numpy as np


def _load_shape(rng: np.random.Generator, periods: int) -> np.ndarray:
    hour = np.arange(periods)
    daily, seasonal = np.sin(2 * np.pi * (hour - 9) / 24), np.sin(2 * np.pi * hour / 8760)
    return 0.55 + 0.2 * daily + 0.08 * seasonal + rng.uniform(-0.02, 0.02, periods)


def _thermal(rng: np.random.Generator, count: int) -> list[dict]:
    return [
        {
            "name": f"T{i + 1}",
            "cost": {"quadratic": rng.uniform(0.002, 0.01), "linear": rng.uniform(9, 13), "constant": 100.0},
            "p_min": rng.uniform(20, 50),
            "p_max": rng.uniform(250, 450),
        }
        for i in range(count)
    ]


def _along(units: list[dict], shape: np.ndarray) -> list[np.ndarray]:
    return [unit["p_min"] + shape * (unit["p_max"] - unit["p_min"]) for unit in units]


def fixed_head(thermal: int, hydro: int, periods: int, seed: int = 0) -> dict:
    """Fixed-head plants with limits, and a dense loss matrix that takes about 3%."""
    rng = np.random.default_rng(seed)
    units, shape = _thermal(rng, thermal), _load_shape(rng, periods)
    plants = [{"name": f"H{i + 1}", "p_min": 0.0, "p_max": rng.uniform(150, 300)} for i in range(hydro)]
    power = np.array(_along(units + plants, shape))
    for plant, output in zip(plants, power[thermal:]):
        terms = rng.uniform(2e-4, 6e-4), rng.uniform(0.3, 0.6), 1.0
        plant["discharge"] = dict(zip(("quadratic", "linear", "constant"), terms))
        plant["water"] = np.polyval(terms, output).sum()
    root = rng.uniform(0, 1, (len(power),) * 2) + np.sqrt(len(power)) * np.eye(len(power))
    matrix = root @ root.T
    matrix *= 0.03 * power.sum() / np.sum(power * (matrix @ power))
    return {
        "demand": power.sum(axis=0) - np.sum(power * (matrix @ power), axis=0),
        "thermal": units,
        "hydro": plants,
        "losses": {"units": [unit["name"] for unit in units + plants], "B": matrix},
    }


def cascades(reservoirs: int, thermal: int, periods: int, seed: int = 0) -> dict:
    """Chains of four reservoirs with concave surfaces and delays of one to three hours."""
    rng = np.random.default_rng(seed)
    units, shape = _thermal(rng, thermal), _load_shape(rng, periods)
    demand, plants, arriving = np.sum(_along(units, shape), axis=0), [], 0.0
    for i in range(reservoirs):
        inflow = rng.uniform(2, 4) * rng.uniform(0.9, 1.1, periods) + 6 * (i % 4 == 0)
        flow = inflow + arriving  # passing on what comes keeps the volume level
        mean, volume, head = flow.mean(), rng.uniform(120, 200), rng.uniform(0.8, 1.2)
        surface = {"v2": -0.002 * head, "q2": -2.5 * head / mean, "vq": 0.012 * head, "v": 0.8 * head, "q": 9 * head}
        plant = {"name": f"R{i + 1}", "inflow": inflow, "power": surface, "q_min": 0.4 * mean, "q_max": 1.6 * mean}
        plant |= {"v_initial": volume, "v_final": volume, "v_min": 0.7 * volume, "v_max": 1.2 * volume}
        demand += (surface["v2"] * volume + surface["v"] + surface["vq"] * flow) * volume
        demand += (surface["q2"] * flow + surface["q"]) * flow
        arriving = 0.0
        if i % 4 < 3 and i + 1 < reservoirs:
            delay = int(rng.integers(1, 4))
            plant |= {"downstream": f"R{i + 2}", "delay": delay, "past_release": mean}
            arriving = np.r_[np.full(delay, mean), flow][:periods]
        plants.append(plant)
    return {"demand": demand, "thermal": units, "reservoir": plants}
