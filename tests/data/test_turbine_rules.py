"""Each mistake in the data of levels, tailwater and turbines gets one message that names its place."""

import copy
import math
import warnings

import pytest
from turbine_tables import CHART, changed, river

import hydrothermal as ht
from hydrothermal.models.far_limits import without_far_limits
from hydrothermal.models.system import System

pytestmark = pytest.mark.filterwarnings("error::hydrothermal.CaseWarning")
LINE = [[0, 200], [100, 201]]


def chart(*points, head=100):
    return [*CHART, {"head": head, "points": list(points)}]


def bulb_on(coefficients, **keys):
    return changed("Lower", level_points=None, level_polynomial=coefficients, **keys)


def swapped(name):
    points = next(plant["level_points"] for plant in river()["reservoir"] if plant["name"] == name)
    return changed(name, level_points=[point[::-1] for point in points])


def large_bulb(**keys):
    """The turbine gives about 1,000 MW."""
    case = changed("Lower", tailwater_points=None, tailwater=120)
    case["turbine"][2] |= {"q_max": 4000, **keys}
    return case


def with_curve(*points):
    return changed("Francis", efficiency_curves=chart(*points))


ERRORS = {
    "has no head: .* v_initial is 1, so its columns seem swapped": swapped("Lower"),
    "units: are needed": river() | {"units": {"currency": "EUR"}},
    "'Lower': has turbines, whose head needs its level": changed("Lower", level_points=None),
    "'Lower': has turbines, .* below the plant": changed("Lower", tailwater_points=None),
    "level_polynomial: stands beside level_points": changed("Lower", level_polynomial=[1, 1]),
    "tailwater_points: stands beside tailwater;": changed("Lower", tailwater=120),
    "level_points: needs at least two": changed("Lower", level_points=[[0, 140]]),
    "entry 2: the level 139 m .* must rise": changed("Lower", level_points=[[0, 140], [2, 139]]),
    "must rise over the volumes from 0 to 2, but gives 145 m at 1": bulb_on([140, 10, -5]),
    "level_polynomial: must rise": bulb_on([140]),
    "has 50 coefficients": bulb_on([1] * 50),
    "has no head: its highest level, 149 m": changed("Lower", tailwater_points=LINE),
    "falls from 152 m at an outflow of 200": changed("Middle", spill_max="inf", spill_raises_tailwater=True),
    "backwater: needs the level of the reservoir below": changed("Lower", backwater=True),
    "two curves have the downstream_level 1": changed(
        "Upper", tailwater_curves=[{"downstream_level": 1, "points": LINE}] * 2
    ),
    "planes: stands beside turbines": changed("Lower", planes=[{"q": 1}]),
    "commitment: .* move this to its turbines": changed("Lower", commitment={"initial_hours": 1}),
    "negative_power: .* nothing is clipped": changed("Lower", negative_power="clip"),
    "named 'Francis 2' .`count` makes": changed("Bulb", name="Francis 2"),
    "turbines are named 'Spot';": changed("Bulb", name="Spot"),
    "did you mean 'Lower'": river()
    | {"turbine": [*river()["turbine"], {"name": "X", "reservoir": "lowr", "efficiency": 1}]},
    "no conduit is named 'tunel'; did you mean 'Tunnel'": changed("Francis", conduits=["tunel"]),
    "'Tunnel' is named twice": changed("Francis", conduits=["Tunnel"] * 2),
    "also feeds turbines of 'Upper'": changed("Bulb", conduits=["Tunnel"]),
    "count: must be a whole number from 1 to 5,000, not 0": changed("Bulb", count=0),
    "count: .* not 1e.18": changed("Bulb", count=10**18),
    "count: .* not 2.5": changed("Bulb", count=2.5),
    "5,009 units and turbines": changed("Bulb", count=5000),
    "q_min 80 is above q_max 70": changed("Bulb", q_min=80),
    "p_min 40 is above p_max 38": changed("Francis", p_min=40),
    "q_min: 41 is outside the flows from 10 to 40": changed("Francis", q_min=41),
    "prohibited_power: leaves nothing": changed("Francis", prohibited_power=[[5, 50]]),
    "initial_hours: must be above 0": changed("Bulb", commitment={"initial_hours": 0}),
    "'Bulb', outage: has 3 values": changed("Bulb", outage=[0, 1, 0]),
    "efficiency: is missing": changed("Bulb", efficiency=None),
    "efficiency: stands beside": changed("Francis", efficiency=0.9),
    "but is 88; write 90% as 0.9": changed("Bulb", efficiency=88),
    "entry 3, points, entry 1: .* not percent": changed("Francis", efficiency_curves=chart([9, 80], [40, 90])),
    "generator_points, entry 1: .* not percent": changed("Bulb", generator_points=[[1, 96], [9, 98]]),
    "two curves have the head 90": changed("Francis", efficiency_curves=chart([9, 0.8], [40, 0.9], head=90)),
    "ends at a flow of 40, and another begins at 45": changed("Francis", efficiency_curves=chart([45, 0.8], [50, 0.9])),
    "generator_efficiency: stands beside": changed("Francis", generator_efficiency=0.9),
    "output is not unique": changed("Bulb", generator_points=[[10, 0.5], [11, 0.9]]),
}


@pytest.mark.parametrize("message", ERRORS)
def test_errors(message):
    with pytest.raises(ht.InputError, match=message) as error:
        ht.load(ERRORS[message])
    assert len(error.value.problems) == 1


def test_a_level_is_needed_downstream_and_for_a_ramp():
    case = river()
    case["turbine"].pop(1)
    case["reservoir"][1] = {"name": "Middle", "v_initial": 1, "planes": [{"q": 1}], "level_ramp_up": 1}
    with pytest.raises(ht.InputError) as error:
        ht.load(case)
    assert [problem.location[1:] for problem in error.value.problems] == [
        (0, "backwater"),
        (0, "tailwater_curves"),
        (1, "level_ramp_up"),
    ]


def useful_volumes():
    """The polynomial gives 141 to 149 m at total volumes of 3 to 5, and the case has the useful ones, 0 to 2."""
    case = bulb_on([121.5, 8, -0.5])
    case["turbine"][2]["p_max"] = 17
    return case


WARNINGS = {
    "0.0918 at a flow of 25 and a head of 100 m, beside 0.8 and 0.9": with_curve([9, 0.8], [25, 0.0918], [40, 0.9]),
    "efficiency of 0.19 at a flow of 25": with_curve([9, 0.8], [25, 0.19], [40, 0.9]),
    "efficiency of 0.08 at a flow of 9": with_curve([9, 0.08], [25, 0.92], [40, 0.9]),
    "efficiency of 0.09 at a flow of 40": with_curve([9, 0.8], [25, 0.92], [40, 0.09]),
    "only the flows from 35 to 40 .* for 100 m covers 35 to 280": with_curve([35, 0.8], [280, 0.9]),
    "only the flows from 10 to 40 .* for 100 m covers 0 to 280": with_curve([0, 0.8], [280, 0.9]),
    "only the flows from 10 to 12": with_curve([3, 0.8], [12, 0.9]),
    "in kW, write 950,": large_bulb(p_max=950_000),
    "p_max of Francis is 38000 MW, .* in kW, write 38,": changed("Francis", p_max=38000),
    "levels from 0 to 10 m, but level_initial is 305, so its columns seem swapped": swapped("Upper"),
    "at most 15.5 m, .* total volumes too": useful_volumes(),
    "falls from 15.5 m to 1.5 m at a volume of 0; .* total volumes": bulb_on([121.5, 8, -0.5]),
    "hill chart of Francis is for 900 to 1100 m": changed(
        "Francis", efficiency_curves=[curve | {"head": 10 * curve["head"]} for curve in CHART]
    ),
    "coefficient 0.0 of exponent 2 .* by 2.0 m": bulb_on([140.1234, 0.0123, 0, 0, 0], v_max=200),
    "coefficient 2e-06 .* by 4.0 m at 200": bulb_on([140, 0.1012, -0.00061234, 0.000002], v_max=200),
    "covers the volumes from 0 to 2, but 0 to 3 are allowed": changed("Lower", v_max=3),
    "ends at an outflow of 100, but 170 is allowed": changed("Lower", spill_max=100),
    "tailwater_points of Lower falls from 120 m": changed("Lower", tailwater_points=[[0, 120], [100, 119]]),
    "ends at a flow of 40, so its q_max of 45": changed("Francis", q_max=45),
    "Tunnel loses 320 m": changed("Tunnel", loss=0.05),
    "no turbine names 1 among": changed("Francis", conduits=["Tunnel"]),
    "below its p_min of 25, so it can never run": changed("Bulb", p_min=25),
    "can never start": changed("Francis", commitment={"initial_hours": -1, "startup_limit": 5}),
    "starts at 294 m, outside level_min and level_max": changed("Upper", level_initial=294),
    "Lower has no turbines, so .* tailwater_points": changed("Lower", planes=[{"q": 1}])
    | {"turbine": river()["turbine"][:2]},
}


@pytest.mark.parametrize("message", WARNINGS)
def test_warnings(message):
    with pytest.warns(ht.CaseWarning, match=message) as caught:
        ht.load(WARNINGS[message])
    assert len(caught) == 1


@pytest.mark.parametrize(
    "case",
    [
        *(changed("Francis", p_max=limit) for limit in (9999, 99999, 1e5, 1e6, 1e9, math.inf)),
        large_bulb(p_max=1e6),
        with_curve([0, 0], [5, 0.4], [25, 0.92], [40, 0.9]),
        with_curve([4, 0.3], [25, 0.92], [60, 0.5]),
        with_curve([9, 0.88], [20, 0.82], [40, 0.9]),
    ],
)
def test_no_limit_and_steep_hill_charts_load_without_a_warning(case):
    assert len(ht.load(case).turbine) == 3


def test_groups_and_reserves_name_single_turbines():
    group = {"name": "G", "units": ["Francis 2", "Bulb"], "p_max": 40}
    assert ht.load(changed("Francis", count=2.0) | {"group": [group]}).turbine[0].count == 2
    with pytest.raises(ht.InputError, match="'Francis 3' is not a unit"):
        ht.load(river() | {"group": [group | {"units": ["Francis 3"]}]})


@pytest.mark.parametrize("limit", [math.inf, "inf", 1e9])
def test_a_far_limit_is_no_limit(limit):
    def limited(value):
        case = ht.load(changed("Francis", q_max=value, p_max=value))
        return case.replace_unit("Upper", level_ramp_up=value, level_ramp_down=value)

    system = System(limited(limit))
    assert (without_far_limits(system) or system).case == limited(None)


def places(holder):
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        yield (key,)
        yield from ((key, *rest) for rest in (places(value) if isinstance(value, dict | list) else ()))


def test_any_wrong_value_gives_an_input_error_or_a_case():
    refused, paths = 0, [path for path in places(river()) if path[0] in ("reservoir", "turbine", "conduit", "units")]
    for number, (*above, key) in enumerate(paths):
        for wrong in (None, "x", [], [None], {}, 0, -1, 1e30, 1e-300, math.inf, True, [[1, 1]])[number % 3 :: 3]:
            holder = case = copy.deepcopy(river())
            for step in above:
                holder = holder[step]
            holder[key] = wrong
            try:
                with warnings.catch_warnings(action="ignore", category=ht.CaseWarning):
                    ht.load(case)
            except ht.InputError:
                refused += 1
    assert refused > 2 * len(paths)
