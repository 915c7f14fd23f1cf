"""Solve the periods apart where nothing links them. One search tree for all would multiply their sizes."""

import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hydrothermal.models.features import is_nonsmooth
from hydrothermal.models.schedule import Schedule
from hydrothermal.models.system import System
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.termination import Termination
from hydrothermal.solvers.results.outcome import Outcome

_MIN_SECONDS_PER_PERIOD = 0.25
"""About what one period needs for a first schedule. With less time per period, the horizon is solved whole."""


def can_split(system: System, control: Control) -> bool:
    """Say whether the periods are independent and nonconvex, and there is time to solve each."""
    case = system.case
    ramped = any((unit.ramp_up, unit.ramp_down) != (None, None) for unit in case.thermal)
    independent = not (case.hydro or case.reservoir or ramped or system.has_operating_features)
    return independent and is_nonsmooth(system) and 1 < system.periods <= control.remaining / _MIN_SECONDS_PER_PERIOD


def one_hour(system: System, t: int) -> System:
    """Return period `t` as a system of its own, one hour long."""
    wind = [
        {"name": farm.name, "power": system.p_max[row, t], "curtailable": farm.curtailable}
        for row, farm in enumerate(system.case.wind, system.wind.start)
    ]
    return System(system.case.replace(demand=[system.demand[t]], hours=1, wind=wind, start=None, utc_offset=None))


def solve_apart(system: System, control: Control, solve: Callable[[System, Control], Outcome]) -> Outcome:
    """Solve each distinct period once, in an equal share of the remaining time, and join the outcomes."""
    loads = np.r_[system.demand[None], system.p_max[system.wind]]
    _, distinct, distinct_index = np.unique(loads, axis=1, return_index=True, return_inverse=True)
    outcomes = []
    for count, t in enumerate(distinct.tolist()):
        share = control.within(control.remaining / (len(distinct) - count))
        if control.interrupt.is_set():  # the periods that are left still need a first schedule each
            share = replace(share.within(0.0), interrupt=threading.Event())
        outcomes.append(one := solve(one_hour(system, t), share.as_part(f"period {t + 1}", count, len(distinct))))
        if one.schedule is None:
            return Outcome(
                infeasible=one.infeasible, termination=one.termination, message=f"period {t + 1}: {one.message}"
            )
    each = [outcomes[index] for index in distinct_index.ravel()]
    schedule = Schedule(np.hstack([one.schedule.power for one in each if one.schedule]))
    bounds = [one.bound for one in each]
    bound = None if None in bounds else float(np.array(bounds) @ system.hours)
    shared = [name for name in each[0].slopes if all(name in one.slopes for one in each)]
    return replace(
        each[0],
        schedule=schedule,
        bound=bound,
        stationary=all(one.stationary for one in each),
        slopes={name: np.concatenate([one.slopes[name] for one in each], axis=-1) for name in shared},
        iterations=sum(one.iterations or 0 for one in outcomes),
        history=[{"seconds": control.elapsed, "objective": float(system.verify(schedule).objective), "bound": bound}],
        termination=next((one for one in each if one.termination is not Termination.CONVERGED), each[0]).termination,
        message=next((one.message for one in each if one.message), ""),
    )
