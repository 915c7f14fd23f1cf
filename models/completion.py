"""Complete a partial schedule with whatever the equations determine."""

import numpy as np

from hydrothermal.data.errors import InputError
from hydrothermal.data.formats.schedules import Columns
from hydrothermal.data.schema.quantities import HOLDING
from hydrothermal.models.arrays import Array, column
from hydrothermal.models.reserve_allocation import shared_out
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System, river
from hydrothermal.models.system.deficit import most_deficit
from hydrothermal.models.system.losses import transmission_loss
from hydrothermal.models.system.network import Grid, injections
from hydrothermal.models.system.production import reservoir_output, surface_value
from hydrothermal.models.system.water import volumes

_ROUNDED = 1e-3
_CANDIDATES = 4096
"""The most sequences of discharges that are followed where an output has two of them."""


def complete(system: System, given: Columns) -> tuple[Schedule, list[str]]:
    """The whole schedule, and the names of the columns that were derived. Spill that is not given is zero."""
    known = {key: np.array(values, dtype=float) for key, values in given.items()}
    derived: list[str] = []
    on = _on(system, known, derived)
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
    output = reservoir_output(system, volumes(system, discharge + spill, spill, pumped), discharge, spill)
    for i in system.production.planes:
        output[i] = np.minimum(output[i], system.p_max[system.reservoir][i])
    power[system.reservoir] = output
    power[system.wind] = system.p_max[system.wind]
    power[system.renewable] = system.p_max[system.renewable]
    power[system.pump] = 0.0 - column(system.case.pump, "consumption") * pumped
    for row, store in enumerate(system.case.storage, system.storage.start):
        if ("energy", store.name) in known:
            gain = np.diff(known["energy", store.name], prepend=store.e_initial) / system.hours
            power[row] = 0.0 - gain * np.where(gain > 0, 1 / store.charge_efficiency, store.discharge_efficiency)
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
    unserved = _shed(system, known).sum(axis=0) if system.grid else known.get(("deficit", ""))
    for unit in missing.tolist():
        power[unit] = 0.0
        power[unit] = closing_output(system.with_supply(unserved), power, unit)
    schedule = _with_network(
        system, known, Schedule(power, discharge=discharge, spill=spill, pumped=pumped, on=on), derived
    )
    return _with_reserve(system, known, schedule, derived), derived


def _shed(system: System, known: dict[tuple[str, str], Array]) -> Array:
    rows = [known.get(("bus_deficit", name), np.zeros(system.periods)) for name in system.owners(("shedding",))]
    return np.reshape(rows, (-1, system.periods))


def _with_network(
    system: System, known: dict[tuple[str, str], Array], schedule: Schedule, derived: list[str]
) -> Schedule:
    """A deficit or a link's flow may be left out where the balances determine it."""
    if (grid := system.grid) is None:
        return schedule
    links = grid.links
    flow = np.reshape(
        [known.get(("flow", name), np.zeros(system.periods)) for name in links.names], (-1, system.periods)
    )
    schedule = Schedule(**{**schedule, "flow": flow, "bus_deficit": _shed(system, known)})
    short = np.minimum(system.demand - schedule.power.sum(axis=0), most_deficit(system))
    if (short > _ROUNDED * system.scale.peak).any() and not any(key == "bus_deficit" for key, _ in known):
        names = [f"bus_deficit:{grid.names[bus]}" for bus in grid.shedding]
        if len(names) > 1:
            raise InputError(f"the outputs fall short of the demand; say where, by columns such as {names[0]}")
        schedule.bus_deficit[0] = short.clip(min=0.0)
        derived += names
    if unknown := [i for i, name in enumerate(links.names) if ("flow", name) not in known]:
        names = [f"flow:{links.names[i]}" for i in unknown]
        if not _fill_link_flows(grid, injections(grid, schedule), flow, np.array(unknown)):
            raise InputError(f"the injections do not determine the flows of the free links; add {', '.join(names[:9])}")
        derived += names
    return schedule


def _fill_link_flows(grid: Grid, net: Array, flow: Array, unknown: Array) -> bool:
    """Write into `flow` what the `unknown` links must carry to balance each island. False if that is not unique."""
    out = np.broadcast_to(grid.links.out, flow.shape)
    for t in range(grid.case.periods):
        topology, links = grid.topology_in(t), unknown[~out[unknown, t]]
        joins = np.zeros((len(topology.references), len(links)))
        for ends, sign in ((grid.links.source, 1.0), (grid.links.target, -1.0)):
            joins[topology.island[ends[links]], np.arange(len(links))] += sign
        flow[links, t], _, rank, _ = np.linalg.lstsq(joins, np.bincount(topology.island, net[:, t]))
        if rank < len(links):
            return False
    return True


def _on(system: System, known: dict[tuple[str, str], Array], derived: list[str]) -> Array:
    """Where a schedule does not say, a unit is on if it produces or passes water."""
    on = np.zeros((len(system.commitment.units), system.periods))
    for own, name in zip(on, (system.names[row] for row in system.commitment.units)):
        if ("on", name) in known:
            own[:] = known["on", name]
        elif signs := [known[key, name] != 0 for key in ("power", "discharge") if (key, name) in known]:
            own[:] = np.any(signs, axis=0)
            derived.append(f"on:{name}")
        else:
            raise InputError(f"the schedule does not say when {name} is on; add on:{name} or power:{name}")
    return on


def _with_reserve(
    system: System, known: dict[tuple[str, str], Array], schedule: Schedule, derived: list[str]
) -> Schedule:
    """A product that the schedule does not state is shared out among the room that is left."""
    labels = system.owners(HOLDING)
    reserve = np.array([known.get(("reserve", label), np.zeros(system.periods)) for label in labels])
    reserve = reserve.reshape(len(labels), system.periods)
    stated = {label.partition(":")[0] for label in labels if ("reserve", label) in known}
    open_products = [i for i, product in enumerate(system.case.reserve) if product.name not in stated]
    derived += [f"reserve:{system.case.reserve[i].name}" for i in open_products]
    schedule = Schedule(**{**schedule, "reserve": reserve})
    if open_products:
        reserve[:] = shared_out(system.verify(schedule), open_products)
    return schedule


def _pumped(system: System, known: dict[tuple[str, str], Array], derived: list[str]) -> Array:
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
    """The roots at which a parabola rises and falls. With no real root, both are its vertex. A line has one, twice."""
    spread = np.sqrt(np.maximum(linear**2 - 4 * quadratic * constant, 0.0))
    sign = np.where(np.asarray(linear) >= 0, 1.0, -1.0)
    half = -(linear + sign * spread) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        far = half / quadratic
        near = np.where(spread > 0, constant / half, far)
    near = np.where(np.isfinite(near), near, 0.0)
    far = np.where(np.isfinite(far), far, near)
    return np.where(sign > 0, near, far), np.where(sign > 0, far, near)


def closing_output(system: System, power: Array, unit: int, periods: slice = slice(None)) -> Array:
    """The output of one unit that meets the demand and the losses, with the others as they are."""
    surplus = power.sum(axis=-2) - transmission_loss(system, power) - system.demand[periods]
    if system.losses.B is None:
        return power[..., unit, :] - surplus
    delivered = 1 - system.losses.B0[unit] - (system.losses.B[unit] + system.losses.B[:, unit]) @ power
    return power[..., unit, :] + roots(-system.losses.B[unit, unit], delivered, surplus)[0]


def _table_flows(table: Array, output: float, name: str, t: int) -> list[float]:
    """Each discharge at which the table gives this output, or else comes nearest to it."""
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
    """The discharges that give a plant's outputs. `unreleased` is its volume if the turbines stayed shut.

    Past the top of a concave surface two discharges give one output. Both are followed, and the sequence that best
    meets the limits and the end condition is kept.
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
    paths, used, misses = np.zeros((1, 0)), np.zeros(1), np.zeros(1)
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
        misses = np.tile(misses, len(options)) + outside + np.abs(volume - np.clip(volume, v_min[t], v_max[t]))
        kept = np.argsort(misses, kind="stable")[:_CANDIDATES]
        kept = kept[np.sort(np.unique(used[kept], return_index=True)[1])]
        kept = kept[misses[kept] <= 10 * misses.min() + 0.02 * np.abs(used[kept[0]])]
        paths, used, misses = paths[kept], used[kept], misses[kept]
    for target, value in ((plant.v_final, unreleased[-1] - used), (plant.water, used)):
        if target is not None:
            misses = misses + np.abs(value - target)
    return paths[np.argmin(misses)]
