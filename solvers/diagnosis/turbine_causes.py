"""Name the head, the turbine or the ramp limit behind a relaxation, and state it in levels where the case does."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hydrothermal.models.arrays import Array, by_period
from hydrothermal.models.system import System
from hydrothermal.models.turbine_choice.sharing import PlantTurbines
from hydrothermal.models.verifier.verification import Verification
from hydrothermal.models.violations import Violation

_ACTIVE = 1e-4
"""A value within this share of a limit is at it."""
_OF_WATER = ("v_min", "v_max", "v_final", "water", "q_min", "q_max", "outflow_min", "outflow_max", "spill_max")


def causes(system: System, state: Verification, relaxation: Violation) -> Iterator[str]:
    """`state` is the verification of a schedule that satisfies the relaxed case."""
    is_balance = relaxation.constraint == "balance" and relaxation.period is not None
    when = np.arange(system.periods) + 1 == relaxation.period if is_balance else np.ones(system.periods, bool)
    is_short = is_balance and (relaxation.change or 0) < 0
    for i, plant in enumerate(system.case.reservoir):
        is_concerned = is_balance or (relaxation.unit == plant.name and relaxation.constraint in _OF_WATER)
        if i in system.turbines.of_plant:
            if is_short:
                yield from _capacity(system, state, i, int(when.argmax()))
            if is_concerned:
                yield from _flows(system, state, i, when, is_short)
            if relaxation.constraint == "must_run" and relaxation.period:
                yield from _cannot_run(system, state, i, str(relaxation.unit), relaxation.period - 1)
        if is_concerned:
            yield from _ramps(system, state, i, when, relaxation)


def _capacity(system: System, state: Verification, i: int, t: int) -> Iterator[str]:
    turbines, schedule = system.turbines, state.schedule
    own = turbines.of_plant[i]
    yield from (f"{turbines.names[k]}'s outage" for k in own if system.case.series(turbines.units[k].outage)[t])
    at_q_max = schedule.turbine_discharge[own, t] >= (1 - _ACTIVE) * turbines.q_max[own, 0]
    at_p_max = schedule.turbine_power[own, t] >= (1 - _ACTIVE) * turbines.p_max[own, 0]
    if (at_q_max | at_p_max | ~turbines.available[own, t]).all() and (at_q_max & ~at_p_max).any():
        head, output = state.derived["net_head"][own[at_q_max], t].min(), schedule.turbine_power[own, t].sum()
        name = system.case.reservoir[i].name
        yield f"{name}'s net head of {head:,.4g} m, at which its turbines give at most {output:,.6g} MW"


def _flows(system: System, state: Verification, i: int, when: Array, is_short: bool) -> Iterator[str]:
    """Yield a turbine that must run, and a minimum flow that the turbines cannot pass."""
    plant, turbines, measure = system.case.reservoir[i], PlantTurbines(system, i), system.measure("flow")
    if is_short:
        return
    forced = (by_period(turbines.units, "must_run") > 0) & turbines.available & when
    yield from (f"{unit.name}'s must_run" for unit, periods in zip(turbines.units, forced) if periods.any())
    least = np.maximum(system.case.series(plant.q_min), system.water.outflow_min[i] - system.water.spill_max[i])

    def gross(total: Array) -> Array:
        return system.levels.gross_head(i, state.derived["volume"], total, state.schedule.spill[i])

    _, below, above = turbines.share(least, gross, turbines.possible(turbines.available, 0 * forced))
    if (unrunnable := when & (below < (1 - _ACTIVE) * least) & ~(above <= (1 + _ACTIVE) * least)).any():
        t = int(unrunnable.argmax())
        flows = f"above {below[t]:,.6g}" if np.isnan(above[t]) else f"between {below[t]:,.6g} and {above[t]:,.6g}"
        yield f"{plant.name}'s turbines, which can pass no flow {flows} {measure}"


def _cannot_run(system: System, state: Verification, i: int, name: str, t: int) -> Iterator[str]:
    turbines = system.turbines
    for k in (k for k in turbines.of_plant[i] if turbines.names[k] == name):
        machine, plant = turbines.machines[k], system.case.reservoir[i].name
        schedule, volume = state.schedule, state.derived["volume"]
        most = turbines.output_at(
            system.levels, volume, schedule.turbine_discharge, schedule.spill, turbines.q_max[:, 0]
        )
        floor, final = (system.water.v_min[i] + 0 * volume[i])[t:], system.case.reservoir[i].v_final
        spare = min((volume[i, t:] - floor).min(), np.inf if final is None else volume[i, -1] - final)
        least = max(
            machine.q_min,
            machine.p_min / max(float(turbines.most_per_flow(k, state.derived["net_head"][k, t])), _ACTIVE),
        )
        if most[k, t] < machine.p_min:
            yield f"{plant}'s head, at which it gives at most {most[k, t]:,.6g} MW against a p_min of {machine.p_min:g}"
        elif machine.p_min > system.demand[t] and not system.case.market:
            yield f"its p_min of {machine.p_min:g} MW"
        elif spare < least * system.volume_per_flow_hour * system.hours[t]:
            yield f"too little water in {plant} for its least flow"


def _ramps(system: System, state: Verification, i: int, when: Array, relaxation: Violation) -> Iterator[str]:
    """Yield each ramp limit that is reached, or that puts the final level out of reach."""
    plant, schedule = system.case.reservoir[i], state.schedule
    before = np.nan if plant.outflow_initial is None else plant.outflow_initial
    series = [
        ("outflow", np.r_[before, schedule.discharge[i] + schedule.spill[i]], system.measure("flow") + " per hour")
    ]
    if i in system.levels.ramped:
        series.append(("level", system.levels.curves[i](np.r_[plant.v_initial, state.derived["volume"][i]]), "m/h"))
    for quantity, values, measure in series:
        for key, sign in ((f"{quantity}_ramp_up", 1), (f"{quantity}_ramp_down", -1)):
            limit, rate = getattr(plant, key), sign * np.diff(values) / system.hours
            if quantity == "level" and relaxation.constraint == "v_final" and plant.v_final is not None:
                needed = sign * (system.levels.curves[i](plant.v_final) - values[0]) / system.hours.sum()
                rate = np.maximum(rate, needed)
            if limit is not None and (rate >= (1 - _ACTIVE) * limit)[when].any():
                yield f"{plant.name}'s {key} of {limit:g} {measure}"


def in_levels(system: System, relaxation: Violation) -> Violation:
    """Return the change to a limit on the volume as one to the level, if the case gives that limit as a level."""
    if not relaxation.constraint.startswith("v_") or relaxation.change is None:
        return relaxation
    key, i = relaxation.constraint.replace("v_", "level_"), system.names.index(str(relaxation.unit))
    plant = system.case.reservoir[i := i - system.reservoir.start]
    if getattr(plant, key) is None:
        return relaxation
    volume, curve = np.ravel(getattr(plant, relaxation.constraint)), system.levels.curves[i]
    volume = volume[np.isfinite(volume)]
    amount = float(np.abs(curve(volume + relaxation.change) - curve(volume)).max())
    return replace(
        relaxation, constraint=key, amount=amount, measure="m", change=np.sign(relaxation.change).item() * amount
    )
