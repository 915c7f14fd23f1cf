"""Branch and bound on a commitment: by HiGHS, or on our warm-started LP where that LP is slow to solve."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydrothermal.solvers.algorithms import gaps
from hydrothermal.solvers.algorithms.commitment import primal_heuristics
from hydrothermal.solvers.algorithms.commitment.state import SearchState
from hydrothermal.solvers.algorithms.commitment.tolerances import INTEGRALITY
from hydrothermal.solvers.backends import highs
from hydrothermal.solvers.control import Control
from hydrothermal.solvers.program.matrix_form import Point, Program
from hydrothermal.solvers.program.termination import Termination

_MIN_WEIGHT = 1e-9
"""This lets a unit that is in no capacity row be branched on, after all the others."""
_PLUNGE_GAP_SHARE = 0.3
"""A child is followed while it could improve the incumbent by this share of the gap tolerance. A larger share returns
sooner to the node with the best bound, whose basis is further away."""


class _Node(NamedTuple):
    bound: float
    number: int
    program: Program
    point: Point


def with_highs(state: SearchState, control: Control) -> highs.BranchAndBoundResult:
    """Run HiGHS's branch and cut from the incumbent, and accept its dual bound."""
    tolerance = gaps.tightest(state.gap_tolerance, state.bound, state.value)
    found = state.solve_milp(state.with_capacity_rows(), control, tolerance, state.incumbent, target=None)
    state.bound = max(state.bound, found.bound)
    return found


def with_warm_starts(state: SearchState, root: Point, control: Control) -> int:
    """Branch from the root's basis, which HiGHS's branch and cut would compute again. Return the number of nodes.

    The search takes the unit with the largest total fractionality, weighted by capacity, and branches on its most
    fractional period. It solves both children and follows the better one (best-bound search with plunging). Each node's
    bound is the Lagrangian bound at its multipliers.
    """
    row, column, value = state.program.rows.linear
    capacity = np.zeros(len(state.program.low))
    np.maximum.at(capacity, column, np.abs(value) * np.isin(row, state.capacity_rows))
    open_nodes: list[_Node] = []
    node, closed_bound, count = _Node(state.bound, 0, state.program, root), np.inf, 0
    while not state.done:
        bound, _, program, point = node
        values, children = point.x[state.on], []
        fractionality = np.abs(values - np.rint(values))
        if integral := fractionality.max() <= INTEGRALITY:
            primal_heuristics.dive(state, point, control, program)
        if integral or state.closes_gap(bound):
            closed_bound = min(closed_bound, bound)
        else:
            unit = np.argmax((fractionality * (capacity[state.on] + _MIN_WEIGHT)).sum(axis=1))
            chosen = state.on[unit, fractionality[unit].argmax()]
            for side, rounding in (("low", np.ceil), ("high", np.floor)):
                child = replace(program, low=program.low.copy(), high=program.high.copy())
                getattr(child, side)[chosen], count = rounding(point.x[chosen]), count + 1
                if (found := state.relaxation.solve(child, control)).converged:
                    children.append(_Node(max(bound, state.proven_bound(child, found)), count, child, found))
                elif found.termination is not Termination.INFEASIBLE:
                    closed_bound = min(closed_bound, bound)
        open_nodes += children
        state.raise_bound(min([closed_bound, state.value, *(one.bound for one in open_nodes)]))
        if not open_nodes:
            break
        promising = [
            one for one in children if one.bound < state.value - _PLUNGE_GAP_SHARE * state.gap_tolerance(one.bound)
        ]
        node = min(promising or open_nodes, key=lambda one: (one.bound, one.number))
        open_nodes = [one for one in open_nodes if one is not node]
    return count
