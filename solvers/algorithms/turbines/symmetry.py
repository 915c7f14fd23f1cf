"""Identical turbines, for which only the number that run matters."""

import numpy as np

from hydrothermal.data.schema import turbines as turbine_schema
from hydrothermal.solvers.algorithms.turbines.extension import Extension
from hydrothermal.solvers.algorithms.turbines.problem import TurbineProblem
from hydrothermal.solvers.program.arrays import Array


def named_in_rows(problem: TurbineProblem) -> Array:
    """Return, by turbine, whether a zone, a group, a reserve or a row of the user's bears on its own output."""
    case = problem.system.case
    listed = [group.units for group in case.group] + [reserve.units for reserve in case.reserve]
    names = {name for units in listed for name in turbine_schema.members(case, units or ())}
    named = np.array([unit.name in names or bool(unit.prohibited_power) for unit in problem.turbines.units], bool)
    return named | problem.reader.user_changes.has_user_constraints


def _was_on(problem: TurbineProblem, group: Array) -> list[bool]:
    return [bool((rules := problem.turbines.units[k].commitment) and rules.initial_hours > 0) for k in group]


def are_interchangeable(problem: TurbineProblem, group: Array) -> bool:
    """Whether a type's turbines can always be started in one order without loss."""
    if len(group) == 1:
        return True
    rules, was_on = [problem.turbines.units[k].commitment for k in group], _was_on(problem, group)
    alike = {rule and rule.model_copy(update={"initial_hours": 1.0}) for rule in rules}
    timed = any(rule and (rule.min_up or rule.min_down or len(rule.startup) > 1) for rule in rules)
    bounds = (side for columns in (problem.on, problem.flow, problem.output) for side in problem.bounds(columns[group]))
    if len(alike) > 1 or timed or was_on != sorted(was_on, reverse=True) or named_in_rows(problem)[group].any():
        return False
    return all((side == side[0]).all() for side in bounds)


def add_sorted_status(problem: TurbineProblem, extension: Extension, group: Array) -> Array:
    """Return new columns, by place n and period, that are 1 where more than n of these committed turbines run.

    Each rise in their number needs a start. That holds for every schedule, whichever of the turbines it runs.
    """
    zeros = np.zeros(problem.on[group].shape)
    status, rises = extension.add_columns(zeros, 1.0), extension.add_columns(zeros, 1.0)
    totals = extension.add_rows(zeros[0], 0.0)
    extension.add_terms(totals, status, 1.0)
    extension.add_terms(totals, problem.on[group], -1.0)
    before = zeros.copy()
    before[: sum(_was_on(problem, group)), 0] = 1.0
    changes = extension.add_rows(-np.inf, before)
    extension.add_terms(changes, status, 1.0)
    extension.add_terms(changes[:, 1:], status[:, :-1], -1.0)
    extension.add_terms(changes, rises, -1.0)
    starts = extension.add_rows(-np.inf, zeros[0])
    extension.add_terms(starts, rises, 1.0)
    for k in group.tolist():
        own = (problem.model.start[problem.turbines.names[k], t] for t in problem.model.periods)
        extension.add_terms(starts, np.array([problem.translation.columns.index[id(one)] for one in own]), -1.0)
    return status
