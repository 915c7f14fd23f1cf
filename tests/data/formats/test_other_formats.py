"""Files packed with gzip, the formats of other programs, and the suffixes of outputs."""

import gzip
import json
import os
from pathlib import Path

import pytest
from support import command, thermal

import hydrothermal as ht
from hydrothermal.data import limits

CASE = {"demand": [50], "thermal": [thermal()]}
MATPOWER = """mpc.baseMVA = 100; mpc.bus = [1 3 50 0 0]; mpc.gen = [1 0 0 0 0 1 100 1 80 0];
mpc.branch = []; mpc.gencost = [2 0 0 2 10 0];"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def packed(name):
    Path(f"{name}.gz").write_bytes(gzip.compress(Path(name).read_bytes()))
    return f"{name}.gz"


def refusal(source):
    done = command("solve", source)
    assert (done.exit_code, len(done.stderr.splitlines())) == (2, 1)
    return done.stderr


@pytest.mark.parametrize("name", ["day.json", "day.toml", "day.xlsx", "day.m"])
def test_gzip_is_opened(name):
    Path(name).write_text(MATPOWER) if name == "day.m" else ht.save(CASE, name)
    assert ht.load(packed(name)) == ht.load(name)


def test_gzip_that_is_damaged_or_too_large_is_refused(monkeypatch):
    Path("day.json").write_text(json.dumps(CASE) + " " * 2**20)
    content = Path(packed("day.json")).read_bytes()
    for damaged in (content[:40], content[:12] + bytes(30) + content[42:], content[:-8] + bytes(8)):
        Path("cut.json.gz").write_bytes(damaged)
        assert "is a damaged gzip file" in refusal("cut.json.gz")
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    assert "unpacks to more than the limit of 1 MiB" in refusal("day.json.gz")


def test_a_packed_table_of_a_folder_is_not_passed_over():
    ht.save("cascade", "tables")
    packed("tables/reservoir.csv")
    assert ht.load("tables") == ht.load("cascade")
    os.remove("tables/reservoir.csv")
    assert "reservoir.csv.gz: is packed" in refusal("tables")


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("grid.nc", b"\x89HDF\r\n\x1a\n\xff\xfe", "NetCDF"),
        ("grid", b"\x89HDF\r\n\x1a\n\xff\xfe", "HDF5"),
        ("grid.MAT", b"\0\1", "MATLAB .mat file"),
        ("grid.m", b"MATLAB 5.0 MAT-file\0\1", "MATLAB .mat file"),
        ("grid.raw", b"0, 100.00, 33, 0, 0, 60.00\n", "PSS/E RAW"),
        ("grid.json", b"PK\x03\x04\xff", "zip archive"),
        ("grid.ods", b"PK\x03\x04\xff", "save it as .xlsx"),
        ("grid.yaml", b"demand: 3", "YAML"),
        ("grid.json", b'{"elements": {"bus": {}}, "system": {}}', "Egret's JSON"),
        ("grid.json", b'{"Parameters": {}, "Buses": {}, "Generators": {}}', "UnitCommitment.jl's JSON"),
        ("grid.json", b'{"_module": "pandapower.auxiliary", "_class": "", "_object": {}}', "pandapower's JSON"),
        ("grid.json", b'{"per_unit": true, "baseMVA": 1, "bus": {}, "gen": {}, "branch": {}}', "PowerModels.jl's"),
    ],
)
def test_another_format_is_named_in_one_line(name, content, words):
    Path(name).write_bytes(content)
    for source in (name, packed(name)):
        message = refusal(source)
        assert words in message
        assert "a case is read from .toml, .json, .xlsx" in message


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ("buses.csv generators.csv lines.csv loads.csv snapshots.csv", "PyPSA"),
        ("buses.csv generators.csv loads.csv", "PyPSA"),
        ("bus.csv branch.csv gen.csv reserves.csv storage.csv timeseries_pointers.csv", "RTS-GMLC"),
    ],
)
def test_another_programs_folder_is_named_in_one_line(files, words):
    os.mkdir("grid")
    for name in files.split():
        Path("grid", name).write_text("name,p_nom\na,1\n")
    assert words in refusal("grid")


def test_a_case_may_share_its_folder_with_another_programs_tables():
    os.mkdir("grid")
    Path("grid/buses.csv").write_text("name\nA\n")
    Path("grid/generators.csv").write_text("name,p_nom\nT,80\n")
    Path("grid/thermal.csv").write_text("name,bus,cost.linear,p_max\nT,A,10,80\n")
    Path("grid/loads.csv").write_text("period,demand:A\n1,50\n")
    with pytest.warns(ht.CaseWarning, match="'generators.csv' is not read"):
        assert ht.solve("grid").objective == pytest.approx(500)


@pytest.mark.parametrize(
    "line",
    [
        "solve dhillon --report r.pdf",
        "solve dhillon --report r.XLSX",
        "solve dhillon --out s.csv",
        "solve dhillon --out new/s.json",
        "solve dhillon --out s.h5",
        "solve dhillon --out s.html",
        "compare dhillon --report r.tex",
        "pareto dhillon --report r.png",
        "check dhillon schedule.csv --nearest n.csv",
        "benchmark --cases dhillon --methods pso --out b.xlsx",
        "convert dhillon c.h5",
        "convert dhillon c.json.gz",
    ],
)
def test_a_suffix_that_an_output_cannot_have_is_refused_before_the_work(line, monkeypatch):
    for name in ("ht.solve", "ht.compare", "ht.pareto", "ht.check", "ht._benchmark.run_experiment"):
        monkeypatch.setattr(name.replace("ht", "hydrothermal", 1), lambda *_, **__: pytest.fail("the work began"))
    done = command(*line.split())
    assert (done.exit_code, os.listdir()) == (2, [])
    assert f"cannot be written as {Path(line.split()[-1]).suffix.lower()}" in done.stderr


def test_functions_refuse_such_a_suffix_too():
    result = ht.solve(CASE)
    with pytest.raises(ht.InputError, match=r"s\.csv: cannot be written as \.csv"):
        result.save("s.csv")
    with pytest.raises(ht.InputError, match=r"r\.pdf: cannot be written as \.pdf"):
        ht.report(result, "r.pdf")
    assert os.listdir() == []


def test_a_folder_may_have_a_dot_in_its_name_or_exist_already():
    result = ht.solve(CASE)
    os.mkdir("earlier.csv")
    for folder in ("run.v2", "gap-0.01", "run.final", "earlier.csv"):
        result.save(folder)
        assert ht.load_result(folder).objective == result.objective
