"""Replace each plant's turbines by planes or a quadratic surface, fitted to the best output that they can give.

The planes are facets of the concave hull of that output, scaled to the least squared error, as in Diniz and Maceira,
"A four-dimensional model of hydro generation for the short-term hydrothermal dispatch problem considering head and
spillage effects".
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hydrothermal.data.case import Case
from hydrothermal.data.errors import InputError, brief
from hydrothermal.data.schema import turbines
from hydrothermal.data.schema.levels import Tailwater
from hydrothermal.models import ranges
from hydrothermal.models.arrays import Array
from hydrothermal.models.system import System
from hydrothermal.models.turbine_choice.sharing import PlantTurbines

FORMS = ("planes", "power")
_VOLUMES, _FLOWS = 5, 41
"""The grid of samples. The output is nearly linear in the volume, and has a corner at each turbine's start."""
_MOST_PLANES, _HULL_TOLERANCE = 12, 1e-3
"""Planes are added until they are within this share of the greatest output above the hull. Each is a row per period."""
_LEAST_RANGE = 1e-3
"""The sampled volumes span at least this share of the greatest, so that the slope in the volume is defined."""
_FINE_FLOWS = 1000
"""The flows on which the share that cannot be run is counted."""
_VERTICAL = 1e-6
"""A facet whose unit normal has a smaller upward part is a side of the hull."""


class Approximation(NamedTuple):
    """A case without turbines, the error of its fit by plant, and what it leaves out."""

    case: Case
    errors: pd.DataFrame
    """By plant: the largest and the root-mean-square error, in MW and in percent of the plant's greatest output, and
    the percentage of the flows up to its greatest that no set of turbines can pass."""
    dropped: tuple[str, ...]


class _Samples(NamedTuple):
    """Flows that can be run, each with its volume and its best output."""

    flow: Array
    volume: Array
    output: Array
    unrunnable: float
    most_flow: Array
    most_output: Array
    """Both are by period, for the turbines in service."""


def _samples(system: System, i: int, water: ranges.WaterRanges) -> _Samples:
    """Sample over the volumes that the plant can reach, with no spill and the initial level downstream."""
    plant, own, tailwater = system.case.reservoir[i], PlantTurbines(system, i), system.levels.tailwaters[i]
    low, high = min(water.volume.low[i].min(), plant.v_initial), max(water.volume.high[i].max(), plant.v_initial)
    high = min(high, max(ranges.total_water(system), plant.v_initial))
    volumes = np.linspace(low, max(high, low + _LEAST_RANGE * (high or 1.0)), _VOLUMES)
    below = system.levels.downstream_level(i, system.water.v_initial + np.zeros(system.periods))[0]

    def gross(volume: Array) -> Any:
        return lambda total: system.levels.curves[i](volume) - plant.head_loss - tailwater(total, below + 0 * total)

    limits = system.turbines.q_max[own.own, 0]
    ceiling = np.where(np.isfinite(limits), limits, water.discharge.high[i].max()).max()
    if not np.isfinite(ceiling):
        raise InputError(
            f"the flow of {plant.name} has no limit, so there is no range to fit; give its turbines a q_max"
        )
    tops, holds = own.end(gross(volumes), _VOLUMES, ceiling, upper=True)
    top = (tops.sum(axis=-1) * holds).max(axis=0).clip(max=np.max(np.inf if plant.q_max is None else plant.q_max))
    if not top.any():
        raise InputError(f"no turbine of {plant.name} can run at the heads that it can reach; check its limits")
    flow, volume = np.outer(top, np.linspace(0.0, 1.0, _FLOWS)).ravel(), np.repeat(volumes, _FLOWS)
    options = own.share(flow, gross(volume), np.ones((len(own.band), len(flow)), bool)).options
    output, run = np.full(len(flow), -np.inf), np.zeros(len(flow))
    np.maximum.at(output, options.period, options.output)
    run[options.period] = options.flow.sum(axis=1)
    kept = np.unique(np.c_[volume, run.round(9)], axis=0, return_index=True)[1]
    in_service = own.possible(own.available, 0 * own.available)
    most = ((tops.sum(axis=-1) * holds).max(axis=1)[:, None] * in_service).max(axis=0)
    at_tops = (own.outputs(tops, gross(volumes)(tops.sum(axis=-1))).sum(axis=-1) * holds).max(axis=1)
    greatest = (at_tops[:, None] * in_service).max(axis=0)
    greatest = np.where(own.available.all(axis=0), np.maximum(greatest, output.max()), greatest)
    bottoms = own.end(gross(volumes), _VOLUMES, ceiling, upper=False)[0].sum(axis=-1)
    tried = np.outer((np.arange(_FINE_FLOWS) + 0.5) / _FINE_FLOWS, top)[:, None]
    unrunnable = 1 - float((holds & (bottoms <= tried) & (tried <= tops.sum(axis=-1))).any(axis=1).mean())
    return _Samples(run[kept], volume[kept], output[kept], unrunnable, most, greatest)


def _planes(samples: _Samples) -> tuple[list[dict[str, float]], Array]:
    """The first plane passes through the origin, so that no flow gives no output."""
    from scipy.spatial import ConvexHull

    flow, volume, output = samples[:3]
    points = np.c_[flow, volume, output]
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    scaled = (points - low) / size
    # A copy below the points gives the hull a volume, even where they lie in one plane.
    facets = ConvexHull(np.r_[scaled, scaled * [1, 1, 0] - [0, 0, 1]]).equations
    facets = facets[facets[:, 2] > _VERTICAL]
    slopes = -facets[:, :2] / facets[:, [2]] * size[2] / size[:2]
    planes = np.c_[slopes, low[2] - facets[:, 3] / facets[:, 2] * size[2] - slopes @ low[:2]]
    planes = np.r_[[[(output[flow > 0] / flow[flow > 0]).max(), 0.0, 0.0]], planes]
    values, chosen = planes @ np.array([flow, volume, np.ones(len(flow))]), [0]
    while len(chosen) < _MOST_PLANES:
        excess = values[chosen].min(axis=0) - values.min(axis=0)
        if excess.max() <= _HULL_TOLERANCE * output.max():
            break
        chosen.append(int(values[:, excess.argmax()].argmin()))
    hull = values[chosen].min(axis=0)
    factor = hull @ output / (hull @ hull)
    fitted = np.minimum(factor * hull, samples.most_output.max())
    return [dict(zip(("q", "v", "constant"), row)) for row in (factor * planes[chosen]).tolist()], fitted


def _surface(samples: _Samples) -> tuple[dict[str, float], Array]:
    """Only the terms in the discharge are fitted, so that no flow gives no output.

    The output equals the surface, so `p_max` would forbid any flow at which the surface is above it. The fit is
    therefore held to the plant's greatest output at the sample where it exceeds that most.
    """
    flow, volume, output = samples[:3]
    terms = np.c_[flow, flow**2, volume * flow]
    size = np.abs(terms).max(axis=0)
    coefficients = np.linalg.lstsq(terms / size, output)[0] / size
    greatest, worst = max(samples.most_output.max(), output.max()), (terms @ coefficients).argmax()
    if (excess := terms[worst] @ coefficients - greatest) > _HULL_TOLERANCE * greatest:
        row = terms[worst] / size
        direction = np.linalg.pinv((terms / size).T @ (terms / size)) @ row
        coefficients -= excess * direction / (row @ direction) / size
    coefficients *= min(1.0, greatest / (terms @ coefficients).max())
    return dict(zip(("q", "q2", "vq"), coefficients.tolist())), terms @ coefficients


def _series(values: Array) -> float | list[float]:
    return float(values[0]) if (values == values[0]).all() else values.tolist()


def _dropped(system: System, i: int) -> list[str]:
    plant, units = system.case.reservoir[i], [system.turbines.units[k] for k in system.turbines.of_plant[i]]
    rules, tailwater = [unit.commitment for unit in units if unit.commitment], system.levels.tailwaters[i]
    varies = tailwater.family is not None and plant.tailwater is None
    present = {
        "least flows and outputs of its turbines": any(system.turbines.q_min[system.turbines.of_plant[i], 0])
        or any(unit.p_min for unit in units),
        "prohibited zones": any(unit.prohibited_power for unit in units),
        "start and stop costs": any(rule.startup or rule.shutdown_cost for rule in rules),
        "minimum times": any(rule.min_up or rule.min_down for rule in rules),
        "start-up and shut-down limits": any(
            (rule.startup_limit, rule.shutdown_limit) != (None, None) for rule in rules
        ),
        "must_run": any(np.any(unit.must_run) for unit in units),
        "the effect of outages on the efficiency": any(np.any(unit.outage) for unit in units),
        "the effect of spill on the tailwater": varies and tailwater.spill_share and np.any(plant.spill_max),
        "changes of the level downstream": tailwater.downstream is not None,
    }
    return [name for name, has in present.items() if has]


def _rename_turbines(system: System, data: dict[str, Any]) -> list[str]:
    """Let reserves and groups name plants in place of turbines, and return what that changes."""
    notes, plant_of = [], {unit.name: unit.reservoir for unit in system.turbines.units}
    for kind in ("reserve", "group"):
        for part in [part for part in data.get(kind, []) if "units" in part]:
            names = turbines.members(system.case, part["units"])
            part["units"] = list(dict.fromkeys(plant_of.get(name, name) for name in names))
            plants = {plant_of[name] for name in names if name in plant_of}
            if any(plant in plants and name not in names for name, plant in plant_of.items()):
                if kind == "group":
                    data[kind].remove(part)
                what = "its limits" if kind == "group" else "its restriction to some turbines"
                notes.append(f"{kind} {part['name']}: {what}, since it names only part of a plant")
    return notes


def approximate(system: System, form: str) -> Approximation:
    if not isinstance(form, str) or form not in FORMS:
        raise InputError(f"form must be 'planes' or 'power', not {brief(form)}")
    if not system.case.turbine:
        raise InputError("the case has no turbines, so there is nothing to approximate; solve it as it is")
    data, water, errors, dropped = system.case.to_dict(), ranges.water_ranges(system), {}, []
    for i, (plant, entry) in enumerate(zip(system.case.reservoir, data["reservoir"])):
        lost = [key for key in ("level_ramp_up", "level_ramp_down") if entry.pop(key, None) is not None]
        if i in system.turbines.of_plant:
            samples, own = _samples(system, i, water), system.turbines.of_plant[i]
            entry[form], fitted = _planes(samples) if form == "planes" else _surface(samples)
            for key in Tailwater.model_fields:
                entry.pop(key, None)
            # In an outage of the whole plant, the limits are not read. They keep its minimum discharge valid.
            in_service = system.available[system.reservoir][i]
            rated = np.where(system.turbines.available[own], system.turbines.p_max[own], 0.0).sum(axis=0)
            for key, limit in (("q", samples.most_flow), ("p", np.minimum(rated, samples.most_output))):
                stated = getattr(plant, f"{key}_max")
                limit = np.minimum(np.where(in_service, limit, limit.max()), np.inf if stated is None else stated)
                if np.isfinite(limit).any():
                    entry[f"{key}_max"] = _series(np.maximum(limit, getattr(plant, f"{key}_min")))
            entry["head_volume"], lost = plant.head_volume, [*_dropped(system, i), *lost]
            error = (fitted - samples.output)[samples.flow > 0]
            largest, rms, percent = np.abs(error).max(), np.sqrt(np.mean(error**2)), 100 / samples.output.max()
            errors[plant.name] = largest, rms, largest * percent, rms * percent, 100 * samples.unrunnable
        dropped += [f"{plant.name}: {', '.join(lost)}"] if lost else []
    dropped += _rename_turbines(system, data)
    for key in ("format", "turbine", "conduit"):
        data.pop(key, None)
    data["name"] = f"{system.case.name}-{form}" if system.case.name else form
    columns = ["largest_mw", "rms_mw", "largest_percent", "rms_percent", "unrunnable_percent"]
    table = pd.DataFrame.from_dict(errors, orient="index", columns=columns).rename_axis("plant")
    return Approximation(Case(**data), table, tuple(dropped))
