"""The physics, limits and cost of a case from `turbine_cases`, and its optimum by enumeration.

It reads the case as a plain dictionary, and shares no code with the package. Arrays end in the period's axis, and may
have axes for many schedules in front.
"""

from itertools import pairwise

import numpy as np

CUBIC_METRES = {"m3/s": 1.0, "cfs": 0.3048**3, "1e4 m3/h": 1e4 / 3600}
CUBIC_METRES |= {"hm3": 1e6, "m3": 1.0, "acre-ft": 43_560 * 0.3048**3, "1e4 m3": 1e4}


def singles(case):
    """Every turbine by its own name."""
    return {
        one["name"] + (f" {n + 1}" if one.get("count", 1) > 1 else ""): one
        for one in case.get("turbine", [])
        for n in range(one.get("count", 1))
    }


def volume_per_flow_hour(case):
    return 3600 * CUBIC_METRES[case["units"]["flow"]] / CUBIC_METRES[case["units"]["volume"]]


def table(points, x):
    (x0, y0), (x1, y1), (x2, y2), (x3, y3) = *points[:2], *points[-2:]
    beyond = np.minimum(x - x0, 0) * (y1 - y0) / (x1 - x0) + np.maximum(x - x3, 0) * (y3 - y2) / (x3 - x2)
    return np.interp(x, *np.transpose(points)) + beyond


def polynomial(coefficients, x):
    return sum(factor * x**power for power, factor in enumerate(coefficients))


def chart(curves, key, x, parameter):
    curves = sorted(curves, key=lambda curve: curve[key])
    value = table(curves[0]["points"], x)
    for low, high in pairwise(curves):
        share = np.clip((parameter - low[key]) / (high[key] - low[key]), 0, 1)
        value = value + share * (table(high["points"], x) - table(low["points"], x))
    return value


def level(lake, volume):
    return (
        table(lake["level_points"], volume) if "level_points" in lake else polynomial(lake["level_polynomial"], volume)
    )


def flow_range(turbine):
    curves = [curve["points"] for curve in turbine.get("efficiency_curves", [])]
    low = max([turbine.get("q_min", 0), *(points[0][0] for points in curves)])
    return low, min([float(turbine.get("q_max", np.inf)), *(points[-1][0] for points in curves)])


def before(series, first):
    return np.concatenate([np.full((*series.shape[:-1], 1), first), series[..., :-1]], axis=-1)


def volumes(case, flow, spill, pumped):
    hours, ends = np.array(case["hours"]), np.cumsum(case["hours"])
    gain = {lake["name"]: (np.array(lake["inflow"]) - spill[lake["name"]]) * hours for lake in case["reservoir"]}
    for lake in case["reservoir"]:
        discharge = sum(flow[name] for name, one in singles(case).items() if one["reservoir"] == lake["name"])
        gain[lake["name"]] = gain[lake["name"]] - discharge * hours
        if below := lake.get("downstream"):
            delay, starts = lake.get("delay", 0), ends - hours
            overlap = np.minimum(ends[:, None] + delay, ends) - np.maximum(starts[:, None] + delay, starts)
            past = lake.get("past_release", 0) * np.clip(delay - starts, 0, hours)
            gain[below] = gain[below] + (discharge + spill[lake["name"]]) @ overlap.clip(min=0) + past
    for pump in case.get("pump", []):
        gain[pump["source"]] = gain[pump["source"]] - pumped[pump["name"]] * hours
        gain[pump["target"]] = gain[pump["target"]] + pumped[pump["name"]] * hours
    return {
        lake["name"]: lake["v_initial"] + volume_per_flow_hour(case) * np.cumsum(gain[lake["name"]], axis=-1)
        for lake in case["reservoir"]
    }


class Run:
    """What follows from each turbine's flow, each reservoir's spill and each pump's flow, all by name."""

    def __init__(self, case, flow, spill, pumped=None, on=None):
        self.case, self.flow, self.spill, self.pumped = case, flow, spill, pumped or {}
        self.turbines, self.lakes = singles(case), {lake["name"]: lake for lake in case["reservoir"]}
        self.hours, self.on = np.array(case["hours"]), on or {name: own > 0 for name, own in flow.items()}
        self.volume = volumes(case, flow, spill, self.pumped)
        self.head = {name: self.net_head(name, flow) for name in self.turbines}
        self.output = {name: self.generated(name, flow[name], self.head[name]) for name in self.turbines}

    def total(self, values, lake):
        return sum(values[name] for name, one in self.turbines.items() if one["reservoir"] == lake)

    def level_for_head(self, plant, name):
        end = self.volume[name]
        start = before(end, self.lakes[name]["v_initial"])
        volume = {"start": start, "end": end, "mean": (start + end) / 2}[plant.get("head_volume", "mean")]
        return level(self.lakes[name], volume)

    def net_head(self, name, flow):
        plant = self.lakes[self.turbines[name]["reservoir"]]
        outflow = (
            self.total(flow, plant["name"]) + plant.get("spill_raises_tailwater", True) * self.spill[plant["name"]]
        )
        below = self.level_for_head(plant, plant["downstream"]) if "downstream" in plant else None
        if "tailwater_curves" in plant:
            tailwater = chart(plant["tailwater_curves"], "downstream_level", outflow, below)
        elif "tailwater_points" in plant:
            tailwater = table(plant["tailwater_points"], outflow)
        else:
            tailwater = polynomial(plant.get("tailwater_polynomial") or [plant.get("tailwater", -np.inf)], outflow)
        tailwater = np.maximum(tailwater, below) if plant.get("backwater") else tailwater
        head = self.level_for_head(plant, plant["name"]) - tailwater - plant.get("head_loss", 0)
        for conduit in self.case.get("conduit", []):
            fed = [other for other, one in self.turbines.items() if conduit["name"] in one.get("conduits", [])]
            head = head - (name in fed) * conduit["loss"] * sum(flow[other] for other in fed) ** 2
        return head

    def generated(self, name, flow, head):
        turbine = self.turbines[name]
        efficiency = turbine.get("efficiency") or chart(turbine["efficiency_curves"], "head", flow, head)
        shaft = 1000 * 9.81 * efficiency * head * flow * CUBIC_METRES[self.case["units"]["flow"]] / 1e6
        output = turbine.get("generator_efficiency", 1) * shaft
        for _ in range(14 if "generator_points" in turbine else 0):
            output = np.interp(output, *np.transpose(turbine["generator_points"])) * shaft
        return output

    def headroom(self, name, direction):
        """How far the output moves if this turbine alone goes to its limit of flow, or of output."""
        turbine, up = self.turbines[name], direction == "up"
        end = float(turbine.get("p_max", np.inf)) if up else turbine.get("p_min", 0)
        if np.isfinite(limit := flow_range(turbine)[up]):
            flow = np.full_like(self.flow[name], limit)
            reached = self.generated(name, flow, self.net_head(name, self.flow | {name: flow}))
            end = np.minimum(end, reached) if up else np.maximum(end, reached)
        return np.where(self.on[name], np.maximum((end - self.output[name]) * (1 if up else -1), 0), 0)

    @property
    def remainder(self):
        """The output of the case's one thermal unit or market."""
        used = sum(pump["consumption"] * self.pumped[pump["name"]] for pump in self.case.get("pump", []))
        return np.array(self.case["demand"]) + used - sum(self.output.values())

    def misses(self):
        """Each limit's name, and by how much it is passed, as a share of a typical size."""
        flow_size = max(min(flow_range(one)[1], 1e4) for one in self.turbines.values())
        power_size = max(self.case["demand"])
        for name, one in self.turbines.items():
            on, flow, output, (low, high) = self.on[name], self.flow[name], self.output[name], flow_range(one)
            in_service = np.logical_not(one.get("outage", False))
            yield f"flow of {name}", np.where(on, np.maximum(low - flow, flow - high), np.abs(flow)) / flow_size
            beyond = np.maximum(one.get("p_min", 0) - output, output - float(one.get("p_max", np.inf)))
            yield f"output of {name}", on * beyond / power_size
            yield (
                f"status of {name}",
                1.0 * np.where(on, ~in_service, in_service & np.array(one.get("must_run", False))),
            )
            for start, end in one.get("prohibited_power", []):
                yield f"zone of {name}", on * np.minimum(output - start, end - output) / power_size
        for name, lake in self.lakes.items():
            volume, spill = self.volume[name], self.spill[name]
            low, high = (np.array(lake.get(key, far), float) for key, far in (("v_min", 0), ("v_max", np.inf)))
            yield f"volume of {name}", np.maximum(low - volume, volume - high) / lake["v_initial"]
            yield f"spill of {name}", np.maximum(-spill, spill - np.array(lake.get("spill_max", 0), float)) / flow_size
            yield f"outflow of {name}", (lake.get("outflow_min", 0) - spill - self.total(self.flow, name)) / flow_size
            rise = (level(lake, volume) - level(lake, before(volume, lake["v_initial"]))) / self.hours
            up, down = (lake.get(f"level_ramp_{side}", np.inf) for side in ("up", "down"))
            yield f"level of {name}", np.maximum(rise - up, -rise - down)
        for unit in self.case.get("thermal", []):
            yield "thermal output", np.maximum(-self.remainder, self.remainder - unit["p_max"]) / power_size
        for pump in (pump for pump in self.case.get("pump", []) if "reversible" in pump):
            both = np.minimum(self.pumped[pump["name"]], self.total(self.flow, pump["reversible"]))
            yield "pumping and generating", both / flow_size

    def is_feasible(self, tolerance=1e-12):
        return np.all(np.broadcast_arrays(*((miss <= tolerance).all(axis=-1) for _, miss in self.misses())), axis=0)

    def cost(self):
        rest = self.remainder
        if "thermal" in self.case:
            curve = self.case["thermal"][0]["cost"]
            total = (curve["linear"] * rest + curve["quadratic"] * rest**2) @ self.hours
        else:
            total = (np.array(self.case["market"][0]["price"]) * rest) @ self.hours
        for name, one in self.turbines.items():
            if rules := one.get("commitment"):
                starts = self.on[name] & ~before(self.on[name], rules["initial_hours"] > 0)
                total = total + rules["startup"][0]["cost"] * starts.sum(axis=-1)
        return total - sum(lake["end_value"] * self.volume[name][..., -1] for name, lake in self.lakes.items())


def enumerated(planted, budget=20_000, zooms=6):
    """The cheapest feasible run on a grid of flows and spills, and then on finer grids around the best so far.

    The planted run's values are on the first grid. The case has no pumps. Returns None if no point is feasible.
    """
    case, periods = planted.case, len(planted.hours)
    spans = {("flow", name): flow_range(one) for name, one in planted.turbines.items()}
    spans |= {("spill", name): (0, float(lake.get("spill_max", 0))) for name, lake in planted.lakes.items()}
    axes = [(kind, name, t) for (kind, name), (_, high) in spans.items() if high for t in range(periods)]
    count = max(int(budget ** (1 / len(axes))) - 2, 3)

    def run_of(points):
        values = {kind: {} for kind in ("flow", "spill")}
        for kind, name in spans:
            own = [n for n, axis in enumerate(axes) if axis[:2] == (kind, name)]
            values[kind][name] = points[..., own] if own else np.zeros(periods)
        return Run(case, **values)

    best = np.array([getattr(planted, kind)[name][t] for kind, name, t in axes])
    low, high = np.transpose([spans[axis[:2]] for axis in axes])
    high = np.minimum(high, 4 * max(best.max(), low.max(), high.min()))
    left, right = low, high
    for _ in range(zooms):
        grids = [np.unique([0, known, *np.linspace(a, b, count)]) for known, a, b in zip(best, left, right)]
        points = np.stack(np.meshgrid(*grids), axis=-1).reshape(-1, len(axes))
        runs = run_of(points)
        if not (feasible := runs.is_feasible()).any():
            return None
        best, reach = points[np.argmin(np.where(feasible, runs.cost(), np.inf))], (right - left) / max(count - 1, 3)
        left, right = np.clip(best - reach, low, high), np.clip(best + reach, low, high)
    return run_of(best)
