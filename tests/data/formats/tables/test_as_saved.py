"""Tables as people save them."""

import csv
import io
import re

import openpyxl
import pytest
from support import IGUACU, IGUACU_OPTIMUM, needs_iguacu

import hydrothermal as ht


def as_european(text):
    rows = [
        [c.replace(".", ",") if re.fullmatch(r"[-\d.e]+", c) else c for c in row]
        for row in csv.reader(io.StringIO(text))
    ]
    out = io.StringIO()
    csv.writer(out, delimiter=";").writerows(rows)
    return out.getvalue()


def at_c4(text):
    return "Plant data, 2026\n\n\n" + "".join(f",,{line}\n,,\n" for line in text.splitlines())


@pytest.mark.parametrize(
    ("rewrite", "encoding"),
    [
        (at_c4, "utf-8"),
        (as_european, "latin-1"),
        (str, "utf-8-sig"),
        (str, "utf-16"),
        (lambda t: "sep=;\n" + as_european(t), "cp1252"),
    ],
)
@pytest.mark.parametrize("name", ["cascade-zones", "dhillon"])
def test_csv_files_as_people_save_them(name, rewrite, encoding, tmp_path):
    case = ht.load(name).replace(name="Iguaçu")
    ht.save(case, tmp_path)
    for file in tmp_path.iterdir():
        file.write_bytes(rewrite(file.read_text("utf-8-sig")).encode(encoding))
    assert ht.load(tmp_path) == case


def test_a_workbook_with_titles_and_offset_tables(tmp_path):
    case = ht.load("vasudevan-3")
    ht.save(case, path := tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(path)
    for sheet in book:
        sheet.insert_rows(1, 3)
        sheet.insert_cols(1, 2)
        sheet.insert_rows(6)
        sheet["A1"], sheet.title = "Our system", sheet.title.upper() + " "
    book.save(path)
    assert ht.load(path) == case


@needs_iguacu
def test_iguacu_through_a_workbook_and_european_csv(tmp_path):
    ht.save(IGUACU, tmp_path / "case.xlsx")
    ht.save(IGUACU, tmp_path / "csv")
    for file in (tmp_path / "csv").iterdir():
        file.write_bytes(as_european(file.read_text("utf-8-sig")).encode("latin-1"))
    for source in ("case.xlsx", "csv"):
        assert ht.solve(tmp_path / source).objective == pytest.approx(IGUACU_OPTIMUM, rel=1e-6)


def test_a_toml_case_takes_series_from_a_csv_file(tmp_path):
    (tmp_path / "load.csv").write_text(
        "Forecast\nTime;Load (GW);other\n2026-01-01 00:00;0,1;x\n2026-01-01 02:00;0,25;y\n"
    )
    text = 'demand = { file = "load.csv", column = "%s" }\n[[thermal]]\nname = "T"\ncost = { linear = 1 }\n'
    (path := tmp_path / "case.toml").write_text(text % "Load")
    assert (ht.load(path).demand, ht.load(path).hours) == ((100, 250), 2)
    path.write_text(text % "Lode (GW)")
    with pytest.raises(ht.InputError, match=r"did you mean 'Load \(GW\)'"):
        ht.load(path)
