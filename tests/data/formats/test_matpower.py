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


@pytest.mark.parametrize("status", [0, -1])
def test_a_dc_line_or_generator_is_in_service_only_with_a_positive_status(load, status):
    assert load(new=LINK.format("0 15", "0 0").replace("10 30 1", f"10 30 {status}")) == load()
    assert load("100 0 900 0", f"100 {status} 900 0") == load()


@pytest.mark.parametrize(
    ("output", "points", "cost"),
    [(0, "2 0 0 0 0", 0), (0, "2 0 4 0 4", 4), (0, "1 0 4 0 0", 4), (5, "2 5 4 5 4", 4), (5, "2 0 0 0 0", 0)],
)
def test_a_unit_with_a_fixed_output_needs_only_one_point(load, output, points, cost):
    """At bus 10, its output replaces that of G1, which costs 10."""
    text = RING.replace("30 0 0 0 0 1 100 0 900 0", f"10 0 0 0 0 1 100 1 {output} {output}")
    assert ht.solve(load("2 0 0 4 1 1 1 1", f"1 0 0 {points}", text)).objective == pytest.approx(
        2707 + cost - 10 * output
    )


def test_a_feeder_in_kilowatts_and_ohms_is_converted_by_its_statements(load):
    """The base impedance is 230² / 50 = 1,058 ohms, and a power factor of 0.8 leaves 112 of the 140 kVA."""
    case = load(
        new="""[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
            VA, BASE_KV] = idx_bus;
        [~, ~, R, X] = idx_brch;
        volts = mpc.bus(1, BASE_KV) * 1e3;  % from kV
        mpc.branch(:, [R X]) = mpc.branch(:, [R X]) / (volts^2 / (mpc.baseMVA * 1e6));
        mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
        pf = 0.8;
        mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));
        mpc.bus(:, PD) = mpc.bus(:, PD) * pf;
        mpc.bus(:, GS) = mpc.bus(:, QD);"""
    )
    assert [line.reactance for line in case.line] == pytest.approx([0.1 / 1058] * 3)
    assert case.demand == pytest.approx([0.112 + 0.084])


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        *[("50/4", 12.5), ("2 + 3 * 4", 14), ("8 - 2 - 1", 5), ("8 / 2 / 2", 2), ("10 + -2^2", 6), ("2^3^2", 64)],
        *[("2^-1", 0.5), ("1./4", 0.25), ("2.^3", 8), ("1.5d1 .* (1 + 1)", 30), ("abs(cos(pi))", 1), ("[7]", 7)],
        *[("mpc.bus(end - 1, PD)", 140), ("mpc.gen(3, PMAX) ...\n / mpc.baseMVA", 4), ("ANGMIN + MU_PMAX", 34)],
    ],
)
def test_arithmetic_follows_matlab(load, expression, value):
    assert load(new=f"mpc.baseMVA = {expression};").base_mva == value


@pytest.mark.parametrize(
    "row", ["150-10 9 10", "150 - 10 9 10", "140 -9 +10", "140,-9,10", "280/sqrt(4) 9 (4 + 6)", "(150 -10) 9 10"]
)
def test_a_row_may_hold_arithmetic(load, row):
    assert load("140 9 10", row) == load()


@pytest.mark.parametrize(
    ("statements", "demand"),
    [
        ("mpc.bus(:, 3:5) = 2 * mpc.bus(:, 3:5);", 300),
        ("mpc.bus(1:2, PD) = [1 2];", 153),
        ("mpc.bus(:, PD) = mpc.bus(:, PD) .* [1; 1; 0.5; 1] + mpc.bus(:, QD);", 89),
        ("mpc.bus(:, [PD GS]) = [\n1 2\n3 4; % kW\n5 6\n0 0\n] / 2;", 10.5),
        ("old = mpc.bus; mpc.bus(:, PD) = 0; mpc.bus(:, GS) = old(:, PD);", 140),
        ("[a, b, c, d, e, f, QD] = idx_bus; mpc.bus(:, QD) = 0;", 10),
        ("PD = 5; define_constants; mpc.bus(:, PD) = 0;", 10),
        ("c = idx_dcline; mpc.bus(3, PD) = c.PMAX;", 21),
        ("on = 0;\nif on\nk = find(x);\nmpc.bus(k, PD) = 0;\nend", 150),
        ("on = 1;\nif on, mpc.bus(3, PD) = 1; else, mpc.bus(3, PD) = 2; end", 11),
        ("if (0)\nmpc.bus(3, PD) = 1;\nelse\nmpc.bus(3, PD) = 2;\nend\nmpc.bus(3, GS) = 1;", 3),
    ],
)
def test_statements_apply_in_order(load, statements, demand):
    assert load(new=statements).demand == pytest.approx([demand])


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
        ("0 0 1 -30 30", "0 0 -1 -30 30", "line 20: a branch whose status is neither 0 nor 1 is in service"),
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
        ("", "mpc.bus(:, PD) = rand(4, 1);", "line 29: mpc.bus cannot be computed, as 'rand' is neither.*savecase"),
        ("", "k = system('x');\nmpc.bus(:, PD) = k;", "line 29: k cannot be computed, as 'system' is neither"),
        ("", "mpc.bus(:, PD) = mpc.bus(:, PD) * mpc.bus(:, QD);", r"line 29: .*\* is a matrix operation"),
        ("", "mpc.bus(:, PD) = 1 / mpc.bus(:, PD);", "line 29: .*/ is a matrix operation"),
        ("", "mpc.bus(:, PD) = mpc.bus(:, PD) + mpc.branch(:, 1);", "line 29: .*4 by 1 and 5 by 1 do not match"),
        ("", "mpc.bus(:, PD) = mpc.bus(:, [PD QD]);", "line 29: .*4 by 2 values are assigned to 4 by 1"),
        ("", "mpc.bus(2, :) = [];", "line 29: .*0 by 0 values are assigned"),
        ("", "mpc.bus(:, 14) = 0;", "line 29: .*no column 14 among 13"),
        ("", "mpc.bus(0, PD) = 0;", "line 29: .*no row 0 among 4"),
        ("", "mpc.bus(1:1e15, PD) = 0;", "line 29: .*more than the limit of 20,000,000 values"),
        ("", "mpc.bus(mpc.bus(:, PD) > 0, PD) = 0;", "line 29: .*'>' is not understood"),
        ("", "mpc.bus(:, PD) = sqrt(-1);", "line 29: .*not a real number"),
        ("", "mpc.dcline(:, 3) = 1;", "line 29: .*changed before it is set"),
        ("", "a.k = 2; a = other(); mpc.baseMVA = a.k;", "line 29: .*'a.k' is neither"),
        ("", "[PD] = idx_other; mpc.bus(:, PD) = 0;", "line 29: the value that idx_other gives to PD"),
        pytest.param("", f"mpc.baseMVA = {'(' * 900}1{')' * 900};", "line 29: .*nested too deeply", id="nested"),
        ("", "if 0\nfor k = 1:2\nend\nmpc.baseMVA = 1;\nend", "line 30: .* may change the data"),
        ("", "if 0\nelseif 1\nmpc.baseMVA = 1;\nend", "line 30: .* may change the data"),
        ("", "if 0\nmpc.baseMVA = 1;", "line 29: this if never ends"),
        ("", "mpc.gen(3, PMIN) = 201;", "line 13: Pmin 201 is above Pmax 200"),
        ("", "mpc.baseMVA *= 2;", "line 29: mpc.baseMVA cannot be computed"),
        ("", "mpc.('bus') = 1;", "line 29: this statement computes mpc"),
        ("", "mpc = scale_load(2, mpc);", "line 29: this statement computes mpc"),
        ("", "[mpc, ok] = other();", "line 29: .* may change the data"),
        ("", "if (x) mpc.baseMVA = 1; end", "line 29: .* may change the data"),
        ("", "more_data", "line 29: 'more_data' may change the data"),
        ("", "mpc.gen = mpc.gen(1, :);", "line 23: gencost has 4 rows, but gen has 1"),
        ("];\nmpc.gen =", "]';\nmpc.gen =", "line 4: mpc.bus cannot be computed"),
        ("", "%{\n", "line 29: this block comment never ends"),
        ("0 0 0 0;\n];", "0 0 0 0;", r"line 23: this \[ is never closed"),
        ("140 9", "load 9", "line 7: this row of mpc.bus cannot be computed, as 'load' is neither"),
        ("140 9", "140", "line 7: this row of mpc.bus has 12 values"),
        ("140 9", "NaN 9", "line 7: Pd of bus is NaN"),
        ("20 2 0", "10 2 0", "line 6: bus_i is 10"),
        ("10 20 0.01", "10 21 0.01", "line 17: tbus is 21, and no bus"),
        ("0.01 0.2", "0.01 0", "line 18: x is 0"),
        ("0 80 0", "0 -80 0", "line 18, line 'L2', limit: must not be negative"),
        ("1 200 0", "1 200 201", "line 13: Pmin 201 is above Pmax 200"),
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
