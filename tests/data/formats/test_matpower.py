"""MATPOWER case files."""

import json
import math
import re
import warnings
from random import Random

import pytest
from support import ROOT, command
from table_files import assert_round_trips

import hydrothermal as ht

pytestmark = pytest.mark.filterwarnings("error::hydrothermal.CaseWarning")

LIBRARY = ROOT.parent / "shared" / "data" / "pglib-opf"
RING = """function mpc = ring
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
10 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
20 2 0 0 0 0 1 1 0 230 1 1.1 0.9;
30 1 140 9 10 9 1 1 0 230 1 1.1 0.9;
40 4 0 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
10 0 0 Inf -Inf 1 100 1 Inf 0;
30 0 0 0 0 1 100 0 900 0;
20 0 0 0 0 1 100 1 200 0;
40 0 0 0 0 1 100 1 900 5;
];
mpc.branch = [
10 20 0.01 0.1 0 0 0 0 0 0 1 -360 360;
10 30 0.01 0.2 0 80 0 0 0.5 0 1 0 0;
10 30 0.01 0.1 0 0 0 0 0 0 0 0 0;
20 30 0.01 0.1 0 0 0 0 0 0 1 -30 30;
30 40 0.01 0.1 0 0 0 0 0 0 1 0 0;
];
mpc.gencost = [
2 900 0 4 0 0 10 7;
2 0 0 4 1 1 1 1;
1 0 0 2 10 300 20 600;
2 0 0 1 0 0 0 0;
];
"""
LINK = "mpc.dcline = [10 30 1 0 0 0 0 1 1 {} 0 0 0 0 {}];"


@pytest.fixture
def load(tmp_path):
    def load(old="", new="", text=RING):
        """With `new` in place of `old`, or else as line 29."""
        assert not old or text.count(old) == 1
        (tmp_path / "ring.m").write_text(text.replace(old, new) if old else text + new, "utf-8")
        return ht.load(tmp_path / "ring.m")

    return load


def test_a_ring_worked_by_hand(load, tmp_path):
    """With its tap, L2 is like the others. It takes 2/3 of G1 and 1/3 of G3, so its 80 MW allow 90 and 60."""
    result = ht.solve(case := load())
    assert (case.name, case.periods, case.hours, case.base_mva) == ("ring", 1, 1, 50)
    assert result.objective == pytest.approx(7 + 90 * 10 + 60 * 30)
    assert {name: own.iloc[0] for name, own in result.flow.items()} == pytest.approx({"L1": 10, "L2": 80, "L4": 70})
    assert {name: own.iloc[0] for name, own in result.bus_price.items()} == pytest.approx(
        {"10": 10, "20": 30, "30": 50}
    )
    assert_round_trips(case, tmp_path)


def test_a_shift_holds_back_its_branch(load):
    """An angle of 0.06 drives 50 × 0.06 / 0.3 = 10 MW round the ring, which lets G1 give 30 MW more."""
    result = ht.solve(load("0.5 0 1", f"0.5 {math.degrees(0.06)} 1"))
    assert result.power["G1"].iloc[0] == pytest.approx(120)


def test_a_dc_line_is_a_free_link(load):
    case = load(new=LINK.format("-Inf 15", "0 0") + "mpc.dclinecost = [1 0 0 2 0 0 15 0];")
    assert (case.line[-1].name, case.line[-1].reverse_limit) == ("DC1", math.inf)
    assert ht.solve(case).objective == pytest.approx(7 + 120 * 10 + 30 * 30)


@pytest.mark.parametrize(
    ("given", "limits"),
    [("0 0", (None, None)), ("-360 360", (None, None)), ("-Inf 9", (None, 9)), ("0 9", (0, 9)), ("-9 0", (-9, 0))],
)
def test_angle_limits(load, given, limits):
    line = load("-30 30", given).line[-1]
    assert (line.angle_min, line.angle_max) == limits


@pytest.mark.parametrize("cost", ["2 0 0 2 {} 0 0 0", "1 0 0 2 -1 -{} 0 0"])
@pytest.mark.parametrize(("limits", "worth", "taken"), [("0 -20", 99, 20), ("0 -20", 5, 0), ("-8 -20", 5, 8)])
def test_a_dispatchable_load(load, cost, limits, worth, taken):
    text = RING.replace("30 0 0 0 0 1 100 0 900 0", f"10 0 0 0 0 1 100 1 {limits}")
    result = ht.solve(load("2 0 0 4 1 1 1 1", cost.format(worth), text))
    assert result.power["G2"].iloc[0] == pytest.approx(-taken, abs=1e-6)
    assert result.objective == pytest.approx(2707 + taken * (10 - worth))


def test_a_piecewise_cost_is_cut_and_extended_to_the_limits(load):
    costs = (
        "mpc.gencost = [2 0 0 0 0 0 0 0 0 0; 2 0 0 0 0 0 0 0 0 0; 1 0 0 3 -50 0 50 100 100 300; 2 0 0 0 0 0 0 0 0 0]"
    )
    assert load(new=costs).unit("G3").cost_points == ((0, 50), (50, 100), (100, 300), (200, 700))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2 0 0 1 0 0 0 0;", "2 0 0 1 0 0 0 0;" + "2 0 0 4 9 9 9 9;" * 4),
        ("", "mpc.bus_name = {'a % b'; 'it''s ]'; \"c; }\"\n'...'};\nmpc.areas = [1 10]';\nmpc.A = [];"),
        ("", "define_constants;\n[PQ, PV, ...\n REF] = idx_bus;\nVbase = mpc.bus(1, BASE_KV) * 1e3;"),
        ("", "return;\nmpc.baseMVA = 1;"),
        ("", "end\nfunction mpc = other\nmpc.baseMVA = 1;"),
        ("function mpc = ring", "mpc = struct();"),
        ("0 80 0 0 0.5", "0 8d1 NaN 0 .5"),
    ],
)
def test_what_changes_nothing(load, old, new):
    assert load(old, new) == load()


def test_comments_may_be_in_any_code_page(load, tmp_path):
    case = load()
    (tmp_path / "ring.m").write_bytes(("% 三节点系统\n" + RING).encode("gbk"))
    assert ht.load(tmp_path / "ring.m") == case


def test_version_1_has_results_where_version_2_has_angle_limits(load):
    text = RING.replace("mpc.version = '2';", "areas = [1 10];").replace("mpc.", "")
    text = re.sub(r"(?m)^(\d+ \d+ 0\.01 .*);", r"\1 4 4;", text)
    assert load("mpc", "[baseMVA, bus, gen, branch, areas, gencost]", text) == load("-30 30", "0 0")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("", "mpc.A = sparse(1, 2, 1);\nmpc.u = 3;", "lines 29, 30: user constraints"),
        ("", "mpc.reserves.req = 25;", "line 29: zonal reserves"),
        ("", "mpc.storage = [1 2];", "line 29: mpc.storage is not read"),
        ("", LINK.format("0 9", "0 0.01"), "line 29: the losses of a DC line"),
        ("", LINK.format("2 9", "0 0"), "line 29: the least flow of a DC line"),
        ("", LINK.format("0 9", "0 0") + "\nmpc.dclinecost = [2 0 0 2 7 0];", "line 30: the cost of a DC line"),
        ("", "mpc.gencost = [];", "line 10: the generators have no gencost"),
        ("40 4 0", "40 4 5", "line 8: the load of an isolated bus"),
        ("20 2 0", "20 3 0", "line 6: the angle of an island's second reference bus"),
        ("10 20 0.01", "10 10 0.01", "line 17: a branch from a bus to itself"),
        ("mpc.version = '2';", "", "line 20: angle limits are left out in version 1"),
    ],
)
def test_what_is_left_out_is_named_with_its_line(load, old, new, words):
    with pytest.warns(ht.CaseWarning, match=rf"ring\.m, {words}"):
        load(old, new)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("", "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;", "line 29: this statement changes mpc.bus.*savecase"),
        ("", "mpc.baseMVA *= 2;", "line 29: this statement changes mpc.baseMVA"),
        ("", "mpc.('bus') = 1;", "line 29: this statement computes mpc"),
        ("", "mpc = scale_load(2, mpc);", "line 29: this statement computes mpc"),
        ("", "[mpc, ok] = other();", "line 29: .* may change the data"),
        ("", "if (x) mpc.baseMVA = 1; end", "line 29: .* may change the data"),
        ("", "more_data", "line 29: 'more_data' may change the data"),
        ("", "mpc.gen = mpc.gen(1, :);", "line 29: mpc.gen is not written as plain numbers"),
        ("];\nmpc.gen =", "]';\nmpc.gen =", "line 4: mpc.bus is not written as plain numbers"),
        ("", "%{\n", "line 29: this block comment never ends"),
        ("0 0 0 0;\n];", "0 0 0 0;", r"line 23: this \[ is never closed"),
        ("140 9", "150-10 9", "line 7: '150-10' in mpc.bus is no number"),
        ("140 9", "140", "line 7: this row of mpc.bus has 12 values"),
        ("140 9", "NaN 9", "line 7: Pd of bus is NaN"),
        ("20 2 0", "10 2 0", "line 6: bus_i is 10"),
        ("10 20 0.01", "10 21 0.01", "line 17: tbus is 21, and no bus"),
        ("0.01 0.2", "0.01 0", "line 18: x is 0"),
        ("0 80 0", "0 -80 0", "line 18, line 'L2', limit: must not be negative"),
        ("1 200 0", "1 200 201", "line 13: Pmin 201 is above Pmax 200"),
        ("1 200 0", "1 Inf 0", "line 26: a piecewise cost needs a finite"),
        ("4 0 0 10 7", "4 1 0 10 7", "line 24: a cost of degree 3"),
        ("4 0 0 10 7", "5 0 0 10 7", "line 24: n is 5, but 4 values"),
        ("10 300 20", "20 300 20", "line 26: .*by rising output"),
        ("2 0 0 1 0 0 0 0;", "", "line 23: gencost has 3 rows, but gen has 4"),
        ("", "mpc.gen = [10 0 0];", "line 29: mpc.gen has 3 columns, and lacks Qmax"),
        ("'2'", "'3'", "line 2: versions 1 and 2"),
        ("mpc.baseMVA = 50;", "", "is no MATPOWER case, as it sets no baseMVA"),
    ],
)
def test_what_is_refused_is_named_with_its_line(load, old, new, words):
    with pytest.raises(ht.InputError, match=rf"ring\.m: {words}"):
        load(old, new)


def test_commands_read_it_but_do_not_write_it(load, tmp_path):
    load()
    assert command("solve", tmp_path / "ring.m", "--out", tmp_path / "out").exit_code == 0
    done = command("convert", "three-bus-day", tmp_path / "day.m")
    assert (done.exit_code, "MATPOWER files are only read" in done.stderr) == (2, True)
    assert not (tmp_path / "day.m").exists()


def test_any_layout_gives_the_same_case(load):
    gaps = [" ", "\t", ",", " , ", " ...\n", "... it's ] 1 2\n\t"]
    ends = [";\n", "\n", ";", "; % 1 2; ] 'a\n", "\r\n\r\n", " # x\n", "\n%{\n];\n %{\n%}\nmpc.bus = 1\n%} \n"]

    def written(rng, line):
        if not line[0].isdigit():
            return line + rng.choice(["\n", " %{ no block\n"])
        forms = ([word, repr(float(word)), f"{float(word):+.17E}".replace("INF", "Inf")] for word in line[:-1].split())
        return "".join(rng.choice(gaps) * bool(at) + rng.choice(own) for at, own in enumerate(forms)) + rng.choice(ends)

    case = load()
    for seed in range(30):
        rng = Random(seed)
        assert load(text="".join(written(rng, line) for line in RING.splitlines())) == case, seed


def test_any_damage_gives_a_case_or_a_refusal_with_its_place(load):
    noise = [*"[]{}();,='\"%\n.-é", "", "...", "%{\n", "Inf", "-Inf", "NaN", "0", "-1", "2.5", "1e308", "1e-320", "end"]
    pieces, refused = re.findall(r"[\w.]+|\W", RING + LINK.format("-9 9", "0 0")), 0
    for seed in range(150):
        rng, damaged = Random(seed), pieces.copy()
        for at in rng.sample([at for at, piece in enumerate(pieces) if piece != " "], rng.randint(1, 3)):
            damaged[at] = rng.choice(noise)
        try:
            with warnings.catch_warnings(action="ignore"):
                load(text="".join(damaged))
        except ht.InputError as error:
            refused += 1
            assert all(re.match(r"line \d|is no MATPOWER case", str(problem)) for problem in error.problems), seed
    assert 0 < refused < 150


@pytest.mark.skipif(not LIBRARY.exists(), reason="the library is not part of this project")
def test_the_power_grid_library_has_its_costs_and_prices():
    for name, expected in json.loads((LIBRARY / "expected.json").read_text()).items():
        result = ht.solve(LIBRARY / f"{name}.m")
        assert (result.status, result.objective) == ("optimal", pytest.approx(expected["cost"], rel=1e-6)), name
        prices = {bus: own.iloc[0] for bus, own in result.bus_price.items()}
        assert prices == pytest.approx(expected["price"], abs=0.01), name
    assert ht.solve(LIBRARY / "pglib_opf_case5_pjm__sad.m").status == "infeasible"
