import copy
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from support import IGUACU, thermal

import hydrothermal as ht


@pytest.mark.parametrize("name", ht.cases())
def test_bundled_case_survives_json_and_pickle(name):
    case = ht.load(name)
    assert case.name == name
    assert case.source
    assert ht.load(json.loads(json.dumps(case.to_dict()))) == case
    assert hash(pickle.loads(pickle.dumps(case))) == hash(copy.deepcopy(case))


@pytest.mark.skipif(not IGUACU.parent.exists(), reason="the sources of the bundled cases are kept outside this project")
@pytest.mark.parametrize("name", [name for name in ht.cases() if IGUACU.with_name(f"{name}.json").exists()])
def test_bundled_case_equals_its_source(name):
    assert ht.load(name) == ht.load(IGUACU.with_name(f"{name}.json"))


def test_a_case_cannot_change_but_can_be_derived():
    case = ht.load("dhillon")
    with pytest.raises(ValueError, match="frozen"):
        case.thermal[0].p_max = 1
    with pytest.raises(TypeError, match="replace"):
        case.weights["cost"] = 2
    changed = case.replace(demand=pd.Series(np.arange(24) + 400)).replace_unit("T1", p_max=300)
    assert (changed.demand[1], changed.unit("T1").p_max, case.unit("T1").p_max) == (401, 300, None)
    for wrong in ({"nx": 1}, {"cost": -1}, {"cost": 0}, {"cost": "1"}, {}):
        with pytest.raises(ht.InputError, match="weights"):
            case.replace(weights=wrong)


def test_every_problem_is_listed_at_once():
    data = ht.load("cascade").to_dict()
    data["thermal"][0] |= {"pmax": 1, "p_min": 3000}
    data["reservoir"][0]["inflow"].pop()
    data["reservoir"][1] |= {"downstream": "H9", "q_min": "six"}
    data["reservoir"][3] |= {"downstream": "H1"}
    data["demand"][4] = float("nan")
    data["wind"] = [{"name": "T1", "power": 5}]
    with pytest.raises(ht.InputError) as caught:
        ht.load(data)
    expected = [
        "thermal 'T1', pmax: unknown key; did you mean 'p_max'?",
        "p_min 3000 is above p_max 2500",
        "reservoir 'H1', inflow: has 23 values but demand has 24",
        "no reservoir is named 'H9'",
        "reservoir 'H2', q_min: must be a number, not 'six'",
        "H1 → H3 → H4 → H1",
        "demand, period 5: must be a finite number",
        "two units are named 'T1'",
    ]
    assert [text for text in expected if text not in str(caught.value)] == []
    assert len(caught.value.problems) == len(expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 4}, "reads format 1 to 3"),
        ({"demand": []}, "is empty"),
        ({"hours": [1, 0]}, "hours, period 2: must be above zero"),
        ({"thermal": []}, "no units"),
        ({"thermal": [{"name": "T", "cost": {"a": 1}}]}, r"= 1·P² \+ 0·P \+ 0, or .* = 1 \+ 0·P"),
        ({"thermal": [thermal(p_max=True)]}, "must be a number"),
        ({"thermal": [thermal(p_min=5, p_max=9, prohibited_power=[[4, 10]])]}, "leaves nothing"),
        ({"thermal": [thermal(prohibited_power=[4, 10])]}, r"\[\[8, 9\]\]"),
        ({"thermal": [thermal(emissions={"loss": {}})]}, "built-in objective"),
        ({"reservoir": [{"name": "R", "v_initial": 1}]}, "`power` or as `planes`"),
        ({"wind": [{"name": "W", "rating": 5}]}, "also speed, curve"),
        ({"losses": {"units": ["T", "X"], "B": [[1, 0], [0]]}}, "(?s)'X' is not a unit.*has 1 values"),
        ({"units": {"flow": "m3/s"}}, "both flow and volume"),
        ({"units": {"flow": "hm3", "volume": "hm3"}}, "not a known unit of flow"),
        ({"weights": {"risk": 1}}, "needs an `uncertainty`"),
        ({"start": "yesterday"}, "time stamp"),
        ({"start": "2026-01-01", "timezone": "Mars/Olympus"}, "time zone"),
    ],
)
def test_bad_case(change, message):
    with pytest.raises(ht.InputError, match=message):
        ht.load({"demand": [1, 2], "thermal": [thermal()], **change})


def test_likely_mistakes_are_warnings():
    data = ht.load("vasudevan-1").to_dict()
    with pytest.warns(ht.CaseWarning, match=r"B\[T1, H1\] = 2e-05 but B\[H1, T1\] = 0"):
        uneven = ht.load({**data, "losses": {"units": ["T1", "H1"], "B": [[5e-5, 2e-5], [0, 1.5e-4]]}})
    per_unit = {"units": ["T1", "H1"], "B": [[5e-3, 1e-3], [1e-3, 1.5e-2]]}
    with pytest.warns(ht.CaseWarning, match="base_mva"):
        ht.load({**data, "losses": per_unit})
    for case in (uneven, {**data, "losses": {**per_unit, "base_mva": 100}}):
        assert ht.solve(case).objective == pytest.approx(81_966.4146)
