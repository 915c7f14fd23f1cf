"""A switch for each strategy of the `global` method, and the runs on which the strategy is meant to pay.

`STRATEGIES` maps a name to a function and a list of runs. The function returns a context manager that switches the
strategy off. A run is the name of a bundled case and the options of `ht.solve`.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from unittest.mock import patch

import numpy as np

from hydrothermal.solvers.algorithms import separate_periods
from hydrothermal.solvers.algorithms.minlp import (
    global_search,
    linearised_start,
    neighbourhoods,
    relaxation,
    valve_point_cuts,
)
from hydrothermal.solvers.algorithms.minlp.dynamic_dispatch import column_generation, thermal_units
from hydrothermal.solvers.algorithms.minlp.dynamic_dispatch.search import DynamicDispatchSearch
from hydrothermal.solvers.algorithms.minlp.valve_points import fixed_outputs, valve_search

Run = tuple[str, dict[str, object]]
Switch = Callable[[], AbstractContextManager]


def _run(case: str, seconds: float = 12) -> Run:
    return case, {"method": "global", "time_limit": seconds}


CLIPPING, ZONES = _run("cascade-clip"), _run("cascade-valve-zones", 15)
ONE_VALVE_UNIT, THREE_VALVE_UNITS = _run("cascade-valve", 15), _run("cascade-3-thermal", 15)
STATIC_40 = _run("dispatch-40-10500", 10)
DYNAMIC_5, DYNAMIC_10 = _run("ded-5"), _run("ded-10")


def _returning(owner: object, name: str, value: object = None) -> Switch:
    return partial(patch.object, owner, name, return_value=value)


def _replacing(owner: object, name: str, value: object) -> Switch:
    return partial(patch.object, owner, name, value)


@contextmanager
def _without_swaps_and_zone_sides() -> Iterator[None]:
    with (
        patch.object(neighbourhoods, "_SWAPS", 0),
        patch.object(neighbourhoods, "zone_sides", lambda nlp, start, *_: start),
        patch.object(valve_search, "zone_sides", lambda nlp, start, *_: start),
    ):
        yield


@contextmanager
def _without_surface_relaxation() -> Iterator[None]:
    """SCIP gets the surfaces as the model has them. The valve-point cuts need the relaxation, so they go too."""
    with (
        patch.object(relaxation, "is_bounded", return_value=np.zeros(1, bool)),
        patch.object(relaxation, "add_surfaces", return_value=[]),
        patch.object(valve_point_cuts, "applies", return_value=False),
    ):
        yield


def _without_perturbation() -> AbstractContextManager:
    improved = DynamicDispatchSearch.improved
    return patch.object(DynamicDispatchSearch, "improved", lambda search, _, control: improved(search, 0, control))


STRATEGIES: dict[str, tuple[Switch, list[Run]]] = {
    "clipping neighbourhood": (
        _replacing(neighbourhoods, "clipping_patterns", lambda nlp, start, control: [start]),
        [CLIPPING, ONE_VALVE_UNIT],
    ),
    "swaps and zone sides in the local search": (_without_swaps_and_zone_sides, [ZONES]),
    "tabu search": (_returning(fixed_outputs, "applies", False), [ONE_VALVE_UNIT, THREE_VALVE_UNITS]),
    "probes of the tabu search's surrogate": (_returning(valve_search.PatternSearch, "_probe"), [THREE_VALVE_UNITS]),
    "redispatch": (_returning(global_search, "redispatched", ()), [STATIC_40]),
    "valve-point cuts": (_returning(valve_point_cuts, "applies", False), [THREE_VALVE_UNITS, ONE_VALVE_UNIT]),
    "chords": (_returning(relaxation, "_add_chords"), [ONE_VALVE_UNIT, STATIC_40]),
    "branching priorities": (_returning(relaxation, "_guide_branching"), [ONE_VALVE_UNIT, CLIPPING]),
    "surface relaxation": (_without_surface_relaxation, [CLIPPING]),
    "dynamic dispatch": (_returning(thermal_units, "applies", False), [DYNAMIC_10]),
    "dual smoothing": (_replacing(column_generation, "_SMOOTHING", 0.0), [DYNAMIC_10]),
    "convex-hull bound": (_returning(DynamicDispatchSearch, "tightened", ()), [DYNAMIC_5, DYNAMIC_10]),
    "group redispatch": (_returning(DynamicDispatchSearch, "improved", ()), [DYNAMIC_10]),
    "perturbation": (_without_perturbation, [DYNAMIC_5, DYNAMIC_10]),
    # This bound matters only when the time limit ends the search before SCIP's root node.
    "separable bound": (_returning(global_search, "separable_bound", -np.inf), [_run("cascade-valve", 0.01)]),
    "linearised start": (_returning(linearised_start, "first_schedule"), [_run("valley-commitment", 15)]),
    # No bundled nonconvex case has several independent periods.
    "separate periods": (_returning(separate_periods, "can_split", False), []),
}
