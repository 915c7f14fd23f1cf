"""Complete a partial schedule with whatever the equations determine."""

import numpy as np

from hydrothermal.data.errors import InputError
from hydrothermal.data.formats.schedules import Columns
from hydrothermal.data.schema.quantities import HOLDING
from hydrothermal.models.arrays import Array, column
from hydrothermal.models.reserve_allocation import allocate
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System, river
from hydrothermal.models.system.deficit import deficit_limit
from hydrothermal.models.system.losses import transmission_loss
from hydrothermal.models.system.network import Grid, injections
from hydrothermal.models.system.production import reservoir_output, surface_value
from hydrothermal.models.system.water import volumes
from hydrothermal.models.turbine_choice import columns as turbine_columns
from hydrothermal.models.turbine_choice.columns import NearestFlows

_ROUNDING_SHORTFALL = 1e-3
"""A shortfall below this share of the peak is put down to the rounding of printed outputs, and is not made a deficit.
"""
_BEAM_WIDTH = 4096
"""The most discharge sequences that are kept where an output has two discharges. Their number can double in each
period, so this trades time against the risk of dropping the best one.
"""
_BEAM_VIOLATION_FACTOR = 10
"""A sequence is dropped if its violation exceeds this many times the least one, plus the allowance below."""
_BEAM_ALLOWANCE = 0.02
"""The allowance, as a share of the water released so far. It keeps sequences that violate a limit only because the
given outputs were rounded.
"""


_Known = dict[tuple[str, str], Array]
"""The given columns of a schedule, by quantity and name."""


def complete(system: System, given: Columns) -> tuple[Schedule, list[str]]:
    """Return the whole schedule and the names of the columns that were derived. Spill that is not given is zero."""
    return complete_with_turbines(system, given)[:2]


def complete_with_turbines(system: System, given: Columns) -> tuple[Schedule, list[str], dict[str, NearestFlows]]:
    """Like `complete`, and also return the flows that can be run by each plant whose turbines had to be chosen."""
    known = {key: np.array(values, dtype=float) for key, values in given.items()}
    derived: list[str] = []
    if system.case.turbine:
        turbine_columns.add_discharges(system, known, derived)
    on = _commitment(system, known, derived)
    system = system.as_committed(on)
    reservoirs = system.names[system.reservoir]
    discharge, spill = np.zeros((2, len(reservoirs), system.periods))
    pumped = _pumped(system, known, derived)
    for i in river.upstream_first(system.case):
        name = reservoirs[i]
        spill[i] = known.get(("spill", name), 0.0)
        if ("discharge", name) in known:
            discharge[i] = known["discharge", name]
            continue
        derived.append(f"discharge:{name}")
        unreleased = volumes(system, discharge + spill, spill, pumped)[i]
        if ("volume", name) in known:
            released = np.diff(unreleased - known["volume", name], prepend=0.0)
            discharge[i] = released / system.hours / system.volume_per_flow_hour
        elif ("power", name) in known:
            discharge[i] = _discharge_for(system, i, known["power", name], unreleased, spill[i])
        else:
            raise InputError(f"the schedule says nothing of {name}; add discharge:{name} or power:{name}")

    power = np.full(system.p_min.shape, np.nan)
    volume = volumes(system, discharge + spill, spill, pumped)
    output = reservoir_output(system, volume, discharge, spill)
    for i in system.production.planes:
        output[i] = np.minimum(output[i], system.p_max[system.reservoir][i])
    decisions = {"discharge": discharge, "spill": spill, "pumped": pumped, "on": on}
    chosen: dict[str, NearestFlows] = {}
    if system.case.turbine:
        flow, turbine_power, running, chosen = turbine_columns.complete(
            system, known, derived, volume, discharge, spill
        )
        decisions |= {"turbine_discharge": flow, "turbine_power": turbine_power, "on": np.r_[on, running]}
        for i, own in system.turbines.of_plant.items():
            output[i] = turbine_power[own].sum(axis=0)
    power[system.reservoir] = output
    power[system.wind] = system.p_max[system.wind]
    power[system.renewable] = system.p_max[system.renewable]
    power[system.pump] = 0.0 - column(system.case.pump, "consumption") * pumped
    for row, storage_unit in enumerate(system.case.storage, system.storage.start):
        if ("energy", storage_unit.name) in known:
            gain = np.diff(known["energy", storage_unit.name], prepend=storage_unit.e_initial) / system.hours
            power[row] = 0.0 - gain * np.where(
                gain > 0, 1 / storage_unit.charge_efficiency, storage_unit.discharge_efficiency
            )
    for i, name in enumerate(system.names[system.hydro]):
        if ("discharge", name) in known:
            quadratic, linear, constant = system.fixed_head.discharge_curve[:, i]
            power[system.hydro.start + i] = roots(quadratic, linear, constant - known["discharge", name])[0]
            power[system.hydro.start + i] *= system.available[system.hydro.start + i]
    for i, name in enumerate(system.names):
        if ("power", name) in known:
            power[i] = known["power", name]
        else:
            derived.append(f"power:{name}")
    missing = np.flatnonzero(np.isnan(power).any(axis=1))
    if len(missing) > 1:
        names = ", ".join(f"power:{system.names[i]}" for i in missing)
        raise InputError(f"the balance determines one output only; the schedule needs all but one of {names}")
    unserved = _bus_deficits(system, known).sum(axis=0) if system.grid else known.get(("deficit", ""))
    for unit in missing.tolist():
        power[unit] = 0.0
        power[unit] = balancing_output(system.with_supply(unserved), power, unit)
    schedule = _with_network(system, known, Schedule(power, **decisions), derived)
    return _with_reserve(system, known, schedule, derived), derived, chosen


def _bus_deficits(system: System, known: _Known) -> Array:
    rows = [known.get(("bus_deficit", name), np.zeros(system.periods)) for name in system.owners(("shedding",))]
    return np.reshape(rows, (-1, system.periods))


def _with_network(system: System, known: _Known, schedule: Schedule, derived: list[str]) -> Schedule:
    """Add the buses' deficits and the links' flows. Those that are not given are derived from the balances."""
    if (grid := system.grid) is None:
        return schedule
    links = grid.links
    flow = np.reshape(
        [known.get(("flow", name), np.zeros(system.periods)) for name in links.names], (-1, system.periods)
    )
    schedule = Schedule(**{**schedule, "flow": flow, "bus_deficit": _bus_deficits(system, known)})
    shortfall = np.minimum(system.demand - schedule.power.sum(axis=0), deficit_limit(system))
    if (shortfall > _ROUNDING_SHORTFALL * system.scale.peak).any() and not any(
        key == "bus_deficit" for key, _ in known
    ):
        names = [f"bus_deficit:{grid.names[bus]}" for bus in grid.shedding]
        if len(names) > 1:
            raise InputError(f"the outputs fall short of the demand; say where, by columns such as {names[0]}")
        schedule.bus_deficit[0] = shortfall.clip(min=0.0)
        derived += names
    if unknown := [i for i, name in enumerate(links.names) if ("flow", name) not in known]:
        names = [f"flow:{links.names[i]}" for i in unknown]
        if not _fill_link_flows(grid, injections(grid, schedule), flow, np.array(unknown)):
            raise InputError(f"the injections do not determine the flows of the free links; add {', '.join(names[:9])}")
        derived += names
    return schedule


def _fill_link_flows(grid: Grid, net: Array, flow: Array, unknown: Array) -> bool:
    """Write into `flow` what the `unknown` links must carry to balance each island. Return whether that is unique."""
    out = np.broadcast_to(grid.links.out, flow.shape)
    for t in range(grid.case.periods):
        topology, links = grid.topology_in(t), unknown[~out[unknown, t]]
        incidence = np.zeros((len(topology.references), len(links)))
        for ends, sign in ((grid.links.source, 1.0), (grid.links.target, -1.0)):
            incidence[topology.island[ends[links]], np.arange(len(links))] += sign
        flow[links, t], _, rank, _ = np.linalg.lstsq(incidence, np.bincount(topology.island, net[:, t]))
        if rank < len(links):
            return False
    return True


def _commitment(system: System, known: _Known, derived: list[str]) -> Array:
    """Return the on/off status. Where it is not given, a unit is on if its output or its discharge is not zero."""
    on = np.zeros((len(system.commitment.units), system.periods))
    for status, name in zip(on, (system.names[row] for row in system.commitment.units)):
        if ("on", name) in known:
            status[:] = known["on", name]
        elif active := [known[key, name] != 0 for key in ("power", "discharge") if (key, name) in known]:
            status[:] = np.any(active, axis=0)
            derived.append(f"on:{name}")
        else:
            raise InputError(f"the schedule does not say when {name} is on; add on:{name} or power:{name}")
    return on


def _with_reserve(system: System, known: _Known, schedule: Schedule, derived: list[str]) -> Schedule:
    """Add the reserve. A product that is not given is allocated within the units' remaining headroom."""
    labels = system.owners(HOLDING)
    reserve = np.array([known.get(("reserve", label), np.zeros(system.periods)) for label in labels])
    reserve = reserve.reshape(len(labels), system.periods)
    stated = {label.partition(":")[0] for label in labels if ("reserve", label) in known}
    unstated = [i for i, product in enumerate(system.case.reserve) if product.name not in stated]
    derived += [f"reserve:{system.case.reserve[i].name}" for i in unstated]
    schedule = Schedule(**{**schedule, "reserve": reserve})
    if unstated:
        reserve[:] = allocate(system.verify(schedule), unstated)
    return schedule


def _pumped(system: System, known: _Known, derived: list[str]) -> Array:
    pumped = np.zeros(system.shape(("pump",)))
    for row, pump in zip(pumped, system.case.pump):
        if ("pumped", pump.name) in known:
            row[:] = known["pumped", pump.name]
        elif ("power", pump.name) in known and pump.consumption:
            row[:] = 0.0 - known["power", pump.name] / pump.consumption
            derived.append(f"pumped:{pump.name}")
        else:
            raise InputError(f"the schedule does not say what {pump.name} moves; add pumped:{pump.name}")
    return pumped


def roots(quadratic: Array | float, linear: Array | float, constant: Array) -> tuple[Array, Array]:
    """Return the root at which a parabola rises, and the root at which it falls.

    With no real root, both are its vertex. For a straight line, both are its one root.
    """
    root_of_discriminant = np.sqrt(np.maximum(linear**2 - 4 * quadratic * constant, 0.0))
    sign = np.where(np.asarray(linear) >= 0, 1.0, -1.0)
    half = -(linear + sign * root_of_discriminant) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        far = half / quadratic
        near = np.where(root_of_discriminant > 0, constant / half, far)
    near = np.where(np.isfinite(near), near, 0.0)
    far = np.where(np.isfinite(far), far, near)
    return np.where(sign > 0, near, far), np.where(sign > 0, far, near)


def balancing_output(system: System, power: Array, unit: int, periods: slice = slice(None)) -> Array:
    """Return the output at which one unit meets the demand and the losses, with the other outputs unchanged."""
    surplus = power.sum(axis=-2) - transmission_loss(system, power) - system.demand[periods]
    if system.losses.B is None:
        return power[..., unit, :] - surplus
    delivered = 1 - system.losses.B0[unit] - (system.losses.B[unit] + system.losses.B[:, unit]) @ power
    return power[..., unit, :] + roots(-system.losses.B[unit, unit], delivered, surplus)[0]


def _table_flows(table: Array, output: float, name: str, t: int) -> list[float]:
    """Return each discharge at which the table gives this output, or the nearest output that it can give."""
    flow, power = table
    output = float(np.clip(output, power.min(), power.max()))
    segments = np.flatnonzero((power[:-1] - output) * (power[1:] - output) <= 0)
    if not np.diff(power)[segments].all():
        raise InputError(
            f"the table of {name} is flat at its output of {output:g} in period {t + 1}, so that does not determine "
            f"its discharge; add discharge:{name}"
        )
    shares = (output - power[segments]) / np.diff(power)[segments]
    return (flow[segments] + shares * np.diff(flow)[segments]).tolist() or [flow[0]]


def _discharge_for(system: System, i: int, power: Array, unreleased: Array, spill: Array) -> Array:
    """Return the discharges that give a plant's outputs. `unreleased` is its volume at zero discharge.

    On a concave surface, two discharges can give the same output. A beam search follows both, and returns the sequence
    that least violates the limits and the end condition.
    """
    plant, share = system.case.reservoir[i], system.production.head_share[i, 0]
    on, q_min = system.available[system.reservoir][i], np.broadcast_to(system.water.q_min[i], system.periods)
    q_max, v_min, v_max = (
        np.broadcast_to(limit[i], on.shape) for limit in (system.water.q_max, system.water.v_min, system.water.v_max)
    )
    if system.production.clipped[i] and (on & (power <= 0)).any():
        raise InputError(
            f"{plant.name} clips, so its output of zero in period {np.argmax(on & (power <= 0)) + 1} does not "
            f"determine its discharge; add discharge:{plant.name}"
        )
    spans, start = system.volume_per_flow_hour * system.hours, np.r_[plant.v_initial, unreleased[:-1]]
    v2, q2, vq, v, q, _ = terms = system.production.surface[:, i, 0]
    paths, used, violation = np.zeros((1, 0)), np.zeros(1), np.zeros(1)
    for t, span in enumerate(spans):
        head, fall = start[t] + share * (unreleased[t] - start[t]) - used, share * span
        if not on[t]:
            options = [0 * used]
        elif i in system.production.tables:
            options = [0 * used + flow for flow in _table_flows(system.production.tables[i], power[t], plant.name, t)]
        elif i in system.production.planes:
            by_q, by_v, by_spill, constant = system.production.planes[i].T[..., None]
            needed = roots(0.0, by_q - by_v * fall, by_v * head + by_spill * spill[t] + constant - power[t])[0]
            options = [np.maximum(needed.max(axis=0), q_min[t])]
        else:
            slope = q + vq * head - fall * (2 * v2 * head + v)
            options = list(roots(q2 - vq * fall + v2 * fall**2, slope, surface_value(terms, head, 0 * head) - power[t]))
        flow = np.concatenate(options)
        paths = np.column_stack([np.tile(paths, (len(options), 1)), flow])
        used = np.tile(used, len(options)) + span * flow
        outside = np.abs(flow - np.clip(flow, q_min[t], q_max[t])) * span
        volume = unreleased[t] - used
        violation = np.tile(violation, len(options)) + outside + np.abs(volume - np.clip(volume, v_min[t], v_max[t]))
        kept = np.argsort(violation, kind="stable")[:_BEAM_WIDTH]
        kept = kept[np.sort(np.unique(used[kept], return_index=True)[1])]
        kept = kept[
            violation[kept] <= _BEAM_VIOLATION_FACTOR * violation.min() + _BEAM_ALLOWANCE * np.abs(used[kept[0]])
        ]
        paths, used, violation = paths[kept], used[kept], violation[kept]
    for target, value in ((plant.v_final, unreleased[-1] - used), (plant.water, used)):
        if target is not None:
            violation = violation + np.abs(value - target)
    return paths[np.argmin(violation)]
