"""A case written as copies of a bundled one."""

import shutil
import tomllib

import pytest
from support import ROOT, command, thermal, write_json

import hydrothermal as ht

RULE = {"of": "ded-5", "count": 2}


@pytest.mark.parametrize(("name", "count"), [("ded-30", 3), ("ded-100", 10)])
def test_the_units_repeat_and_the_demand_grows(name, count):
    original, case = ht.load("ded-10"), ht.load(name)
    assert case.demand == tuple(count * demand for demand in original.demand)
    assert [unit.name for unit in case.thermal] == [f"T{n + 1}" for n in range(10 * count)]
    assert [dict(u) | {"name": ""} for u in case.thermal] == [dict(u) | {"name": ""} for u in original.thermal] * count


def test_the_file_loads_from_any_folder_and_is_saved_expanded(tmp_path):
    case = ht.load(shutil.copy(ROOT / "data" / "cases" / "ded-30.toml", tmp_path / "mine.toml"))
    assert case == ht.load("ded-30")
    ht.save(case, tmp_path / "saved.toml")
    saved = tomllib.loads((tmp_path / "saved.toml").read_text("utf-8"))
    assert ("copies" in saved, saved["format"], len(saved["thermal"])) == (False, 1, 30)


def test_other_keys_are_the_documents_own():
    document = {"copies": {"of": "ded-5", "count": "2"}, "wind": [{"name": "W", "power": 5}]}
    case = ht.load(document)
    assert (case.name, case.source, len(case.thermal), len(case.wind)) == ("", "", 10, 1)
    assert document["copies"] == {"of": "ded-5", "count": "2"}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"copies": 3}, "copies: must have the keys `of` and `count`"),
        ({"copies": {"of": "ded-5"}}, "copies: must have the keys"),
        ({"copies": RULE | {"times": 2}}, "copies: must have the keys"),
        ({"copies": RULE | {"of": "ded10"}}, "copies.of: 'ded10' is not a bundled case; did you mean 'ded-10'"),
        ({"copies": RULE | {"of": ["ded-5"]}}, "copies.of: .* is not a bundled case"),
        ({"copies": RULE | {"of": "ded-5-losses"}}, "copies.of: 'ded-5-losses' has `losses`; only thermal units"),
        ({"copies": RULE | {"of": "cascade"}}, "copies.of: 'cascade' has .*`reservoir`"),
        *(
            ({"copies": RULE | {"count": count}}, "copies.count: must be a whole number of at least 1")
            for count in (0, -1, 2.5, True, "many", [2], float("nan"), float("inf"))
        ),
        ({"copies": RULE | {"count": 10**12}}, "copies.count: must be at most 1,000"),
        ({"copies": RULE, "demand": [1], "thermal": [thermal()]}, "(?s)demand: is set by `copies`.*thermal: is set by"),
    ],
)
def test_a_wrong_rule_says_how_to_mend_it(document, message):
    with pytest.raises(ht.InputError, match=message):
        ht.load(document)


def test_the_command_names_the_file_of_a_wrong_rule(tmp_path):
    ran = command("solve", write_json(tmp_path / "mine.json", {"copies": RULE | {"count": 0}}))
    assert (ran.exit_code, "mine.json: copies.count" in ran.stderr) == (2, True)
