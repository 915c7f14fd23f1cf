"""Choose a plant's running turbines in each period, by dynamic programming over their states and the time in them."""

import numpy as np

from hydrothermal.data.schema.commitment import Commitment
from hydrothermal.models.arrays import Array, column
from hydrothermal.models.turbine_choice.sharing import Options, PlantTurbines

_MOST_STATES = 200
"""The states kept after each period. A plant with a few turbines has fewer, and then the choice is exact."""
_SAME_TIME = 1e-9
"""Hours. Sums of period lengths differ by less than this from the times that the user means."""
_SWITCH_COST = 1e-6
"""Money. It keeps the same turbines running where nothing else decides."""
_FREE = Commitment.model_construct(initial_hours=-1.0)
"""The rules of a turbine without a commitment."""


def _start_costs(rules: list[Commitment], hours_off: Array) -> Array:
    costs = np.zeros_like(hours_off)
    for n, rule in enumerate(rules):
        costs[:, n] = rule.startup[0].cost if rule.startup else 0.0
        for entry in sorted(rule.startup, key=lambda entry: entry.after):
            costs[entry.after <= hours_off[:, n] + _SAME_TIME, n] = entry.cost
    return costs


def choose(
    plant: PlantTurbines, options: Options, costs: Array, faults: Array, hours: Array, may_run: Array, must_run: Array
) -> tuple[Array, Array]:
    """Return the flows and the on/off states by turbine and period. Every period needs at least one option.

    `costs` and `faults` are by option. The choice has the fewest faults, counting each broken minimum time and
    `must_run` as one, and then the least cost, with that of starts and stops.
    """
    rules = [unit.commitment or _FREE for unit in plant.units]
    initial, min_up, min_down, stop_cost = (
        column(rules, key)[:, 0] for key in ("initial_hours", "min_up", "min_down", "shutdown_cost")
    )
    longest_off = np.maximum(min_down, [max((entry.after for entry in rule.startup), default=0.0) for rule in rules])
    on, held, fault, cost = (initial > 0)[None], np.abs(initial)[None], np.zeros(1), np.zeros(1)
    steps = []
    for t, span in enumerate(hours.tolist()):
        rows = np.flatnonzero(options.period == t)
        locked = held + _SAME_TIME < np.where(on, min_up, min_down)
        change_cost = np.where(on, stop_cost, _start_costs(rules, held)) + _SWITCH_COST
        # Of interchangeable turbines, those that have to run come first, then those running, and then cheap starts.
        sign = np.where(on, -1.0, 1.0)
        rank = np.lexsort(
            np.broadcast_arrays(-sign * held, sign * change_cost, sign * locked, ~must_run[:, t], ~may_run[:, t])
        ).argsort(axis=1)
        place = np.zeros(on.shape, int)
        for group in plant.types:
            place[:, group] = group[rank[:, group].argsort(axis=1).argsort(axis=1)]
        now = plant.band[options.combination[rows]][:, place] > 0
        changed = now != on
        broken = (changed & locked).sum(axis=-1) + (must_run[:, t] & ~now).sum(axis=-1)
        fault = (fault + faults[rows, None] + broken).ravel()
        cost = (cost + costs[rows, None] + (changed * change_cost).sum(axis=-1)).ravel()
        held = np.minimum(np.where(changed, 0.0, held) + span, np.where(now, min_up, longest_off))
        on, held = now.reshape(len(cost), -1), held.reshape(len(cost), -1)
        order = np.lexsort((cost, fault))
        kept = order[np.sort(np.unique(np.c_[on, held][order], axis=0, return_index=True)[1])][:_MOST_STATES]
        option, parent = np.divmod(kept, len(place))
        on, held, fault, cost = on[kept], held[kept], fault[kept], cost[kept]
        steps.append((parent, options.flow[rows[option, None], place[parent]], on))
    flow, running, state = np.zeros(may_run.shape), np.zeros(may_run.shape), 0
    for t, (parent, flows, ons) in reversed(list(enumerate(steps))):
        flow[:, t], running[:, t], state = flows[state], ons[state], parent[state]
    return flow, running
