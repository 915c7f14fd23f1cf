"""Each key of a plant with turbines against a calculation by hand, in the verifier and in the Pyomo model."""

import pyomo.core as pyo
import pytest
from relaxations import Trial, pyomo_model
from small_plants import lake, one_period, plant, turbine, violations

pytestmark = pytest.mark.filterwarnings("ignore::hydrothermal.CaseWarning")


def below(level, **fields):
    """`Lake` above a reservoir that starts at this level, and rises by 3.6 m with 100 m³/s."""
    pond = {"name": "Pond", "level_points": [[0, level - 10], [2, level + 10]], "v_initial": 1, "v_max": 2}
    return [lake(downstream="Pond", **fields), pond | {"power": {"q": 1}, "q_max": 0}]


def chart(*curves):
    return {"efficiency": None, "efficiency_curves": [{"head": head, "points": points} for head, points in curves]}


RISING = {"tailwater": None, "tailwater_points": [[0, 50], [50, 51], [250, 59]], "spill_max": 100}
CURVES = {
    "tailwater": None,
    "tailwater_curves": [
        {"downstream_level": 40, "points": [[0, 44], [200, 48]]},
        {"downstream_level": 50, "points": [[0, 50], [200, 58]]},
    ],
}
HEADS = {
    "level table": ([lake()], 0, 150 - 50),
    "level table, second segment": ([lake(level_points=[[0, 100], [4, 148], [10, 160]])], 0, 150 - 50),
    "level polynomial": ([lake(level_points=None, level_polynomial=[100, 12, -0.2])], 0, 100 + 60 - 5 - 50),
    "level_initial": ([lake(v_initial=None, level_initial=130)], 0, 130 - 50),
    "end volume": ([lake(head_volume="end")], 0, 150 - 3.6 - 50),
    "mean volume": ([lake(head_volume="mean")], 0, 150 - 1.8 - 50),
    "mean volume by default": ([lake(head_volume=None)], 0, 150 - 1.8 - 50),
    "head_loss": ([lake(head_loss=1.5)], 0, 150 - 50 - 1.5),
    "tailwater table": ([lake(**RISING)], 0, 150 - 53),
    "spill in the tailwater": ([lake(**RISING)], 50, 150 - 55),
    "spill elsewhere": ([lake(**RISING, spill_raises_tailwater=False)], 50, 150 - 53),
    "tailwater polynomial": ([lake(tailwater=None, tailwater_polynomial=[50, 0.02, 1e-4])], 0, 150 - 53),
    "between tailwater curves": (below(42.5, **CURVES), 0, 150 - (0.75 * 46 + 0.25 * 54)),
    "below the tailwater curves": (below(30, **CURVES), 0, 150 - 46),
    "above the tailwater curves": (below(52, **CURVES), 0, 150 - 54),
    "backwater": (below(56, backwater=True), 0, 150 - 56),
    "backwater below the tailwater": (below(45, backwater=True), 0, 150 - 50),
    "backwater over the curves": (below(57, backwater=True, **CURVES), 0, 150 - 57),
    "backwater at the end volumes": (below(56, backwater=True, head_volume="end"), 0, 146.4 - 59.6),
    "backwater at the mean volumes": (below(56, backwater=True, head_volume="mean"), 0, 148.2 - 57.8),
}


def assert_gives(case, flow, output, head, spill=0):
    """The verifier and the model accept these outputs, with these heads, and the verifier refuses any other."""
    trial = Trial(case, one_period(case, flow, output, spill))
    assert trial.verification.violations(1e-9) == [] and list(pyomo_model(trial)) == []
    assert trial.verification.derived["net_head"][:, 0] == pytest.approx(head)
    assert [pyo.value(trial.nlp.model.net_head[name, 1]) for name in flow] == pytest.approx(head)
    name = next(iter(flow))
    wrong = one_period(case, flow, output | {name: output[name] + 0.01}, spill)
    assert violations(case, wrong) == {("turbine_power", name, 0.01)}
    assert any("turbine_output" in fault for fault in pyomo_model(Trial(case, wrong)))


@pytest.mark.parametrize("key", HEADS)
def test_the_head(key):
    lakes, spill, head = HEADS[key]
    assert_gives(plant(lakes), {"G": 100}, {"G": 0.00981 * 0.9 * head * 100}, [head], spill)


LOW, HIGH = [[20, 0.7], [60, 0.9], [100, 0.8]], [[20, 0.8], [100, 0.96]]


@pytest.mark.parametrize(
    ("fields", "output"),
    [
        ({"generator_efficiency": 0.95}, 78.48 * 0.9 * 0.95),
        (chart((100, LOW)), 78.48 * 0.85),
        (chart((90, LOW), (130, HIGH)), 78.48 * (0.75 * 0.85 + 0.25 * 0.92)),
        (chart((110, LOW), (130, HIGH)), 78.48 * 0.85),
        (chart((60, LOW), (80, HIGH)), 78.48 * 0.92),
        # P = (0.9 + 0.001·P) × shaft power
        ({"generator_points": [[0, 0.9], [90, 0.99]]}, 0.9 * 70.632 / (1 - 0.070632)),
        ({"generator_points": [[10, 0.9], [50, 0.98]]}, 70.632 * 0.98),
        ({"generator_points": [[80, 0.95], [90, 0.98]]}, 70.632 * 0.95),
    ],
)
def test_the_efficiencies(fields, output):
    """80 m³/s at 100 m carry 78.48 MW."""
    assert_gives(plant(turbines=[turbine(**fields)]), {"G": 80}, {"G": output}, [100])


def test_a_conduit_loses_head_by_the_flow_of_all_its_turbines():
    conduits = [{"name": "Tunnel", "loss": 2e-4}, {"name": "Penstock", "loss": 1e-3}]
    turbines = [turbine(count=2, conduits=["Tunnel", "Penstock"]), turbine("H", conduits=["Tunnel"]), turbine("K")]
    flow, heads = {"G 1": 40, "G 2": 20, "H": 40, "K": 10}, [100 - 2 - 3.6, 100 - 2 - 3.6, 100 - 2, 100]
    output = {name: 0.00981 * 0.9 * head * flow[name] for name, head in zip(flow, heads)}
    assert_gives(plant(turbines=turbines, conduit=conduits), flow, output, heads)


def test_flows_and_volumes_are_in_the_units_of_the_case():
    """36 of 1e4 m³/h are 100 m³/s."""
    lakes = [lake(level_points=[[0, 100], [1000, 200]], v_initial=500, v_max=1000, head_volume="end")]
    case = plant(lakes, units={"flow": "1e4 m3/h", "volume": "1e4 m3"})
    assert_gives(case, {"G": 36}, {"G": 0.00981 * 0.9 * 96.4 * 100}, [96.4])


@pytest.mark.parametrize(
    ("fields", "constraint", "amount"),
    [
        ({"q_min": 60}, "q_min", 10),
        ({"q_max": 45}, "q_max", 5),
        ({"p_min": 45}, "p_min", 0.855),
        ({"p_max": 44}, "p_max", 0.145),
        ({"prohibited_power": [[40, 45]]}, "prohibited_power", 0.855),
        (chart((90, [[10, 0.9], [80, 0.9]]), (110, [[10, 0.9], [48, 0.9]])), "q_max", 2),
        (chart((90, [[53, 0.9], [80, 0.9]]), (110, [[10, 0.9], [80, 0.9]])), "q_min", 3),
    ],
)
def test_a_limit_holds_only_while_the_turbine_runs(fields, constraint, amount):
    """50 m³/s give 44.145 MW."""
    case = plant(turbines=[turbine(**fields)])
    running = one_period(case, {"G": 50}, {"G": 44.145})
    assert ("G", amount) in {found[1:] for found in violations(case, running) if found[0] == constraint}
    assert list(pyomo_model(Trial(case, running)))
    assert violations(case, one_period(case, {"G": 0}, {"G": 0})) == set()


def test_a_turbine_that_is_off_or_out_passes_no_water():
    case = plant(turbines=[turbine(outage=True), turbine("H")])
    flow, output = {"G": 50, "H": 50}, {"G": 44.145, "H": 44.145}
    found = violations(case, one_period(case, flow, output, on={"G": [0], "H": [0]}))
    assert {("outage", "G", 50), ("commitment", "H", 50)} <= found


def test_the_figures_of_a_plant_are_the_sums_of_its_turbines():
    values = one_period(case := plant(), {"G": 50}, {"G": 44.145})
    assert violations(case, values | {"discharge": {"Lake": [49]}}) == {("discharge_sum", "Lake", 1)}
    assert violations(case, values | {"power": {"Lake": [45], "Grid": [-45]}}) == {("power_sum", "Lake", 0.855)}


@pytest.mark.parametrize("holder", ["G", "Lake"])
@pytest.mark.parametrize(
    ("direction", "fields", "room"),
    [
        ("up", {}, 0.8829 * 90 - 0.44145 * 97.5),
        ("up", {"p_max": 60}, 60 - 0.44145 * 97.5),
        ("down", {"q_min": 20}, 0.44145 * 97.5 - 0.17658 * 99.6),
        ("down", {"q_min": 20, "p_min": 30}, 0.44145 * 97.5 - 30),
    ],
)
def test_headroom_ends_at_the_limit_of_flow_with_its_head_loss(holder, direction, fields, room):
    """The penstock takes 0.4 m at 20 m³/s, 2.5 m at 50 and 10 m at 100."""
    reserve = {"name": "R", "direction": direction, "requirement": 1, "units": [holder]}
    turbines, conduits = [turbine(conduits=["Penstock"], **fields)], [{"name": "Penstock", "loss": 1e-3}]
    case = plant(turbines=turbines, conduit=conduits, reserve=[reserve])
    for held, excess in ((room, set()), (room + 0.5, {0.5})):
        values = one_period(case, {"G": 50}, {"G": 0.44145 * 97.5}, reserve={f"R:{holder}": [held]})
        assert {amount for *_, amount in violations(case, values)} == excess
