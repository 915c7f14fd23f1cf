import json

import pytest
from support import command

import hydrothermal as ht


def rows(paper, **options):
    return ht.reproduce(paper, **options).set_index("item")


def others_agree(table, *marks):
    return set(table["verdict"][~table.index.str.contains("|".join(marks))]) == {"agrees"}


def test_kavitha():
    table = rows("kavitha")
    assert table.loc["Problem 3: cost with the stated water", "optimal"] == pytest.approx(49_472.81, abs=0.01)
    assert table.loc["Equation 26 at the optimum", "verdict"] == "misprint"
    assert others_agree(table, "water", "Equation", "Step", "limit")


def test_vasudevan():
    table = rows("vasudevan")
    assert table["verdict"][table.index.str.contains("λ-γ")].to_list() == ["agrees", *["unexplained"] * 3]
    by_paper = table[table.index.str.contains("own method")]
    assert (by_paper["recomputed"] > by_paper["optimal"] * (1 + 5e-6)).all()
    assert table["verdict"].iloc[-2:].to_list() == ["misprint"] * 2


def test_dhillon():
    table = rows("dhillon")
    assert table["recomputed"][table.index.str.contains("stated")].to_list() == pytest.approx(
        [16_717.24, 401.99], abs=0.01
    )
    assert table.loc["Table 1: risk", "recomputed"] == pytest.approx(134_852, abs=1)
    assert others_agree(table, "risk", "stated", "Equation", "Labels")


def test_sreenivasan():
    table = rows("sreenivasan", time_limit=0.5)
    assert set(table["verdict"][table.index.str.contains("Table 4")]) == {"impossible"}
    assert table["recomputed"][table.index.str.contains("altered power")].item() < 0.002
    assert table["recomputed"].iloc[-1] == pytest.approx(955_549.24, abs=0.005)
    assert others_agree(table, "Table 4", "standard power", "stated valve", "standard data")


def test_bayon_through_the_command():
    (report,) = json.loads(command("reproduce", "bayon", "--json").stdout)["papers"]
    assert [row["verdict"] for row in report["rows"]] == ["agrees"] * 14 + ["misprint"]
    assert "Assumed" in report["data"]["bayon"]
    assert "49,472.81" in command("reproduce", "kavitha").stdout
    assert command("reproduce", "kavita").exit_code == 2
