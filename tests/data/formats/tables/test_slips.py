"""Slips in a workbook that was filled in by hand. None passes without a word."""

import openpyxl
import pytest

import hydrothermal as ht

pytestmark = pytest.mark.filterwarnings("error::hydrothermal.CaseWarning")

PUMP = ["name", "source", "target", "q_max", "consumption", "reversible", "bus"]
SHEETS = {
    "settings": [["key", "value"], ["units.currency", "EUR"]],
    "series": [["demand:Town"], [80], [150]],
    "bus": [["name"], ["Hill"], ["Town"]],
    "line": [["name", "source", "target", "limit"], ["Tie", "Hill", "Town", 100]],
    "thermal": [["name", "bus", "linear", "p_max", "initial_hours"], ["Coal 1.1", "Town", 30, 200, 5]],
    "reservoir": [
        ["name", "bus", "v_initial", "q_max", "power.q", "downstream"],
        ["Upper", "Hill", 50, 40, 1.2, "Lower"],
        ["Lower", "Hill", 50, 40, 0.3],
    ],
    "pump": [PUMP, ["Pump", "Lower", "Upper", 10, 1.5, "Upper", "Hill"]],
}


@pytest.fixture
def load(tmp_path):
    """A pair in place of a cell is its value and its number format."""

    def load(decimal=None, **changed):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in (SHEETS | changed).items():
            sheet = book.create_sheet(name)
            for r, row in enumerate(rows, 1):
                for c, cell in enumerate(row, 1):
                    value, form = cell if isinstance(cell, tuple) else (cell, "General")
                    sheet.cell(r, c, value).number_format = form
        book.save(tmp_path / "mine.xlsx")
        return ht.load(tmp_path / "mine.xlsx", decimal=decimal)

    return load


def with_column(table, header, value):
    head, first, *rest = SHEETS[table]
    return {table: [[*head, header], [*first, value], *rest]}


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"reserve": [["name", "requirement"], ["Spin", (0.1, "0%")]]}, "'requirement'.*percentage 10%"),
        ({"series": [["demand:Town"], [(0.8, "0%")], [150]]}, "row 2.*percentage 80%"),
        ({"settings": [["key", "value"], ["deficit_cost", (0.5, "0%")]]}, "percentage 50%"),
        ({"settings": [["key", "value", "unit"], ["deficit_cost", 3, "€/kWh"]]}, "cannot convert '€/kWh'"),
        ({"reserve": [["name", "requirement"], ["Spin", 30], ["Total", 30]]}, "row 3.*a row of totals"),
        ({"startup": [["unit", "cost"], ["Coal 11", 500]]}, "named 'Coal 11'; did you mean 'Coal 1.1'"),
        (with_column("thermal", "commitment.startup.cost", 500), "in a table 'startup'"),
        (with_column("thermal", "Start-up cost (€)", 500), "in a table 'startup'"),
        (with_column("thermal", "outage", "3-5"), "a column outage:NAME of the table 'series'"),
        (with_column("line", "reactance (ohm)", 12), "per unit, which is ohms"),
        ({"hydro": [["name", "v_min"], ["Dam", 3]]}, "'v_min'.*belongs to the table 'reservoir'"),
    ],
)
def test_refused_with_its_mend(load, changed, words):
    with pytest.raises(ht.InputError, match=words):
        load(**changed)


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (with_column("thermal", "constant", "1,500"), "the text '1,500', which is read as 1500"),
        (with_column("thermal", "constant (£/h)", 7), "is in GBP, and is added to EUR"),
        ({"reserve": [["name", "requirement"]]}, "a header and no rows"),
        ({"bus": [*SHEETS["bus"], ["Source: a grid study"]]}, "if it is a footnote"),
        ({"pump": [PUMP, ["Pump", "Upper", "Lower", 10, 1.5, "Upper", "Hill"]]}, "swap its source and target"),
        ({"pump": [PUMP, ["Pump", "Lower", "Upper", 10, 0.75, None, "Hill"]]}, "energy from nothing"),
    ],
)
def test_read_with_a_warning(load, changed, words):
    with pytest.warns(ht.CaseWarning, match=words):
        load(**changed)


def test_what_is_plain_is_read_in_silence(load):
    settings = [["key", "value", "unit"], ["hours", 15, "min"], ["deficit_cost", 900, "€/MWh"], ["name", "mine", "-"]]
    case = load(settings=settings, startup=[["unit", "cost (€)"], ["coal 1-1", 500]])
    assert (case.hours, case.deficit_cost, case.thermal[0].commitment.startup[0].cost) == (0.25, 900, 500)
    assert load(",", **with_column("thermal", "constant", "1,500")).thermal[0].cost.constant == 1.5
