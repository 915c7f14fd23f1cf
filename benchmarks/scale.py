"""Large smooth cases. Each run is a fresh process, for its peak memory; imports are outside the time."""

import json
import subprocess
import sys
from functools import cache

import generators
import numpy as np
import plain
from common import peak_megabytes, table, timed

import hydrothermal as ht

CASES = {
    "year": ("2 thermal + 2 hydro, losses", 8760, lambda periods: generators.fixed_head(2, 2, periods)),
    "dense": ("48 units, dense losses", 168, lambda periods: generators.fixed_head(24, 24, periods)),
    "rivers": ("44 reservoirs + 54 thermal", 168, lambda periods: generators.cascades(44, 54, periods)),
}
BASELINES = {"plain, NL file": plain.through_nl_file, "plain, executable": plain.through_executable}
STAGES = ("build", "hand-over", "solver", "verification")


def _ours(case: ht.Case, method: str) -> tuple[float, dict[str, float]]:
    result = ht.solve(case, method, ipopt="bundled")
    if result.status != "optimal":
        raise RuntimeError(str(result))
    timings = result.details["timings"]
    return result.objective, {"solver": result.seconds - sum(timings.values()), **timings}


def _measure_here(name: str, periods: int, route: str) -> dict:
    def solve(case: ht.Case) -> tuple[float, dict[str, float]]:
        return BASELINES[route](case) if route in BASELINES else _ours(case, route)

    solve(ht.load("kavitha-1"))
    case = ht.load(CASES[name][2](periods))
    runs = [timed(lambda: solve(case))]
    memory = peak_megabytes()
    while sum(seconds for seconds, _ in runs) < 15 and len(runs) < 5:
        runs.append(timed(lambda: solve(case)))
    seconds, (objective, stages) = min(runs, key=lambda run: run[0])
    return {"seconds": seconds, "objective": objective, "megabytes": memory, **stages}


@cache
def measure(name: str, route: str, share: int = 1) -> dict:
    arguments = [name, str(round(CASES[name][1] / share)), route]
    return json.loads(subprocess.check_output([sys.executable, __file__, *arguments]).splitlines()[-1])


def _routes(name: str) -> list[str]:
    return ["ipopt"] if name == "rivers" else ["ipopt", "analytic"]


def stages() -> str:
    rows = []
    for name, (label, periods, _) in CASES.items():
        for route in (*BASELINES, *_routes(name)):
            run = measure(name, route)
            if abs(run["objective"] / measure(name, "ipopt")["objective"] - 1) > 1e-6:
                raise RuntimeError(f"{route} reached another optimum on {label}")
            split = [f"{run[stage]:.3g}" if stage in run else "" for stage in (*STAGES, "seconds")]
            rows.append(
                [
                    f"{label}, {periods:,} h",
                    route if route in BASELINES else f"`{route}`",
                    *split,
                    f"{run['megabytes']:.0f}",
                ]
            )
    return table(["case", "route", *STAGES, "total, s", "peak MB"], rows)


def ratios() -> str:
    """The speed of each of our routes against the baselines, and its growth from a tenth of the periods."""
    rows = []
    for name, (label, _, _) in CASES.items():
        for route in _routes(name):
            run, tenth = measure(name, route), measure(name, route, 10)
            faster = [measure(name, other)["seconds"] / run["seconds"] for other in BASELINES]
            growth = [run[key] / tenth[key] for key in ("seconds", "megabytes")]
            rows.append([label, f"`{route}`", *(f"{ratio:,.1f}" for ratio in faster + growth)])
    header = ["times faster than the NL file", "than the executable", "time over a tenth's", "memory over a tenth's"]
    return table(["case", "route", *header], rows)


def solving_again() -> str:
    rows = []
    ht.solve("kavitha-1", "ipopt", ipopt="bundled")
    for name in ("rivers", "dense"):
        label, periods, make = CASES[name]
        data = make(periods)
        for unit in data["thermal"]:
            unit["emissions"] = {"nox": {"quadratic": 0.02 - unit["cost"]["quadratic"], "linear": 0.3}}
        case, noise = ht.load(data), np.random.default_rng(1).uniform(0.98, 1.02, periods)
        changes = {"demand": case.demand * noise, "weights": {"cost": 1, "nox": 0.05}}
        if case.reservoir:
            changes["inflow"] = {plant.name: plant.inflow * noise for plant in case.reservoir}
        for key, value in changes.items():
            first, again = np.min([_first_and_next(case, {key: value}) for _ in range(5)], axis=0)
            rows.append([label, f"{first:.2f}", key, f"{again:.2f}", f"{first / again:.1f}"])
    return table(["case", "first solve, s", "change", "next solve, s", "times faster"], rows)


def _first_and_next(case: ht.Case, change: dict) -> tuple[float, float]:
    building, model = timed(lambda: ht.build(case))
    solving, _ = timed(lambda: ht.solve(model, ipopt="bundled"))
    changing, _ = timed(lambda: ht.update(model, **change))
    again, result = timed(lambda: ht.solve(model, ipopt="bundled"))
    if result.status != "optimal":
        raise RuntimeError(str(result))
    return building + solving, changing + again


def against_the_classical_iteration() -> str:
    rows = []
    for name in (f"vasudevan-{number}" for number in range(1, 5)):
        case = ht.load(name)
        slow, fast = (
            timed(lambda case=case, m=method: ht.solve(case, m), 30)[0] for method in ("lambda-gamma", "analytic")
        )
        rows.append([name, f"{1e3 * slow:.2f}", f"{1e3 * fast:.2f}", f"{slow / fast:.1f}"])
    return table(["case", "`lambda-gamma`, ms", "`analytic`, ms", "times faster"], rows)


if __name__ == "__main__":
    print(json.dumps(_measure_here(sys.argv[1], int(sys.argv[2]), sys.argv[3])))
