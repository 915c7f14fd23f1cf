"""The equations of a system on batches of arrays shaped (..., unit, period)."""

import numpy as np

from hydrothermal.models.arrays import Array, polynomial
from hydrothermal.models.system import System

FAR_ROOT = "where more output delivers less"


def quadratic_form(matrix: Array, power: Array) -> Array:
    return np.einsum("...it,...it->...t", power, matrix @ power)


def loss(system: System, power: Array) -> Array:
    """The transmission loss in MW, per period."""
    if system.B is None:
        return np.zeros(power.shape[:-2] + power.shape[-1:])
    return quadratic_form(system.B, power) + system.B0 @ power + system.B00


def past_the_peak(system: System, power: Array) -> str:
    """A warning if a unit runs where more output delivers less, as Kron's formula allows. Else an empty text."""
    if system.B is None:
        return ""
    lost = (system.B + system.B.T) @ power + system.B0[:, None]
    if lost.max() <= 1 + 1e-6:
        return ""
    unit, t = np.unravel_index(lost.argmax(), lost.shape)
    return (
        f"{system.names[unit]} runs at {power[unit, t]:,.6g} MW in period {t + 1}, {FAR_ROOT}; "
        "the loss formula does not hold there, so give the unit a p_max, or check B"
    )


def valve_cost(system: System, thermal: Array) -> Array:
    return system.valve_amplitude * np.abs(
        np.sin(system.valve_frequency * (system.p_min[system.thermal, :1] - thermal))
    )


def exponential(amplitude: Array, rate: Array, thermal: Array) -> Array:
    return amplitude * np.exp(np.minimum(rate * thermal, 500.0))


def thermal_rate(system: System, objective: str, thermal: Array) -> Array:
    """Each thermal unit's hourly cost, or its hourly emission of that name."""
    rate = polynomial(system.curves[objective], thermal)
    if objective in system.exponentials:
        rate += exponential(*system.exponentials[objective], thermal)
    if objective == "cost" and system.valve_amplitude.any():
        rate += valve_cost(system, thermal)
    return rate


def fixed_head_discharge(system: System, power: Array) -> Array:
    return polynomial(system.discharge_curve, power[..., system.hydro, :])


def volume(system: System, release: Array) -> Array:
    """Each reservoir's volume at the end of each period, from its discharge plus spill."""
    if not system.case.reservoir:
        return release  # as empty as the volumes
    change = (system.inflow - release) * system.hours
    for reach in system.reaches:
        change[..., reach.target, :] += reach.arrival(release[..., reach.source, :])
    return system.v_initial + system.volume_per_flow_hour * np.cumsum(change, axis=-1)


def in_transit(system: System, release: Array) -> dict[int, Array]:
    """The volume still in the river below each reservoir when the horizon ends."""
    left = {}
    for reach in system.reaches:
        flow = release[..., reach.source, :]
        remaining = reach.past_total + flow @ system.hours - reach.arrival(flow).sum(axis=-1)
        left[reach.source] = system.volume_per_flow_hour * np.maximum(remaining, 0.0)
    return left


def head_volume(system: System, volume: Array) -> Array:
    """The volume that sets each plant's head in each period."""
    if (system.head_share == 1).all():
        return volume
    start = np.concatenate([np.broadcast_to(system.v_initial, (*volume.shape[:-1], 1)), volume[..., :-1]], axis=-1)
    return start + system.head_share * (volume - start)


def surface(terms: Array, head: Array, discharge: Array) -> Array:
    v2, q2, vq, v, q, constant = terms
    return (v2 * head + vq * discharge + v) * head + (q2 * discharge + q) * discharge + constant


def formula_output(system: System, volume: Array, discharge: Array, spill: Array) -> Array:
    """Each plant's surface, or the lowest of its planes."""
    head = head_volume(system, volume)
    output = surface(system.surface, head, discharge)
    for i, planes in system.planes.items():
        state = np.stack([discharge[..., i, :], head[..., i, :], spill[..., i, :]], axis=-1)
        output[..., i, :] = (state @ planes[:, :3].T + planes[:, 3]).min(axis=-1)
    return output


def reservoir_output(system: System, volume: Array, discharge: Array, spill: Array) -> Array:
    """The output of a plant with a surface, and the greatest output of one with planes. Zero where it is clipped."""
    output = formula_output(system, volume, discharge, spill)
    return np.where(system.clipped, np.maximum(output, 0.0), output) if system.clipped.any() else output
