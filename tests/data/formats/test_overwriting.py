"""No command or function destroys a user's file."""

import errno
import json
import os
import shutil
import warnings
import zipfile
from pathlib import Path

import openpyxl
import pytest
from support import command, thermal, write_json

import hydrothermal as ht
from hydrothermal.data.formats.storing import FileKept

pytestmark = pytest.mark.filterwarnings("error::hydrothermal.data.formats.storing.FileKept")

CASE = {"name": "mine", "demand": [100, 150], "thermal": [thermal("A", p_max=200), thermal("B", p_max=200)]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def result():
    return ht.solve(CASE)


def everything():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def add_notes(path):
    book = openpyxl.load_workbook(path)
    book.create_sheet("notes")["A1"] = "a week of work"
    book.save(path)
    return Path(path).read_bytes()


@pytest.fixture
def inputs(result, monkeypatch):
    for target in ("mine.xlsx", "mine.toml", "tables"):
        ht.save(CASE, target)
    for target in ("out", "out.xlsx"):
        result.save(target)
    Path("linked").mkdir()
    for name in ("series", "schedule"):
        Path(f"linked/{name}.csv").write_text("load\n100\n150\n")
        write_json(Path(f"linked/{name}.json"), CASE | {"demand": {"file": f"{name}.csv", "column": "load"}})
    os.symlink("mine.xlsx", "soft.xlsx")
    os.link("mine.xlsx", "hard.xlsx")
    os.symlink("tables", "shortcut")
    for work in ("solve", "check", "compare", "pareto"):
        monkeypatch.setattr(ht, work, lambda *_, **__: pytest.fail("the work began"))


@pytest.mark.parametrize(
    "line",
    [
        "solve mine.xlsx --out mine.xlsx",
        "solve mine.xlsx --out {here}/mine.xlsx",
        "solve ./mine.xlsx --out tables/../mine.xlsx",
        "solve mine.xlsx --out new/../mine.xlsx",
        "solve mine.xlsx --out soft.xlsx",
        "solve soft.xlsx --out mine.xlsx",
        "solve mine.xlsx --out hard.xlsx",
        "solve mine.toml --report mine.toml",
        "solve out/result.json --out out",
        "solve tables --report shortcut/thermal.csv",
        "solve linked/schedule.json --out linked",
        "check mine.toml out/schedule.csv --nearest out",
        "check mine.toml out --nearest out",
        "check mine.toml out/result.json --nearest out",
        "check mine.toml out.xlsx --nearest out.xlsx",
        "check mine.xlsx out --nearest mine.xlsx",
        "compare mine.toml --report mine.toml",
        "pareto mine.xlsx --report hard.xlsx",
        "convert mine.xlsx mine.xlsx",
        "convert mine.toml ./mine.toml",
        "convert tables shortcut",
        "convert linked/series.json linked",
    ],
)
def test_no_command_writes_over_what_it_reads(inputs, line):
    before = everything()
    ran = command(*(word.format(here=Path.cwd()) for word in line.split()), "--json")
    assert ran.exit_code == 2
    assert "which this command reads; choose another place" in json.loads(ran.stdout)["error"]
    assert everything() == before


@pytest.mark.parametrize(("out", "report"), [("a.xlsx", "./a.xlsx"), ("a", "a/result.json"), ("a/b", "a")])
def test_two_outputs_do_not_share_a_place(out, report):
    ran = command("solve", "kavitha-1", "--out", out, "--report", report)
    assert (ran.exit_code, os.listdir()) == (2, [])
    assert "give --report another name" in ran.stderr


def test_results_may_stand_beside_the_tables_of_their_case():
    ht.save(CASE, "tables")
    before = everything()
    assert [command("solve", "tables", "--out", "tables").exit_code for _ in range(2)] == [0, 0]
    assert everything().keys() - before.keys() == {"tables/result.json", "tables/schedule.csv"}
    assert before.items() <= everything().items()


def test_a_bundled_name_is_not_the_folder_of_that_name():
    assert command("convert", "kavitha-1", "kavitha-1").exit_code == 0
    assert "warning: the earlier" not in command("convert", "kavitha-1", "kavitha-1").stderr


def test_convert_keeps_each_edited_workbook():
    edited = []
    for case in ("kavitha-1", "cascade", "cascade"):
        ran = command("convert", case, "mine.xlsx", "--json")
        assert json.loads(ran.stdout) == {"name": case, "target": "mine.xlsx"}
        assert ran.stderr == (
            f"warning: the earlier mine.xlsx is kept as mine.old-{len(edited)}.xlsx\n" if edited else ""
        )
        assert ht.load("mine.xlsx") == ht.load(case)
        edited.append(add_notes("mine.xlsx"))
    assert everything() == dict(zip(["mine.old-1.xlsx", "mine.old-2.xlsx", "mine.xlsx"], edited))


@pytest.mark.parametrize(
    ("target", "file", "copy"),
    [
        ("mine.xlsx", "mine.xlsx", "mine.old-1.xlsx"),
        ("mine.toml", "mine.toml", "mine.old-1.toml"),
        ("mine.json", "mine.json", "mine.old-1.json"),
        ("mine", "mine/series.csv", "mine/series.csv.old-1"),
    ],
)
def test_a_case_is_saved_back_to_where_it_came_from(target, file, copy):
    ht.save(CASE, target)
    ht.save(CASE, target)  # the same again needs no copy
    os.chmod(file, 0o640)
    before, changed = everything(), ht.load(target).replace(demand=[110, 160])
    with pytest.warns(UserWarning, match=f"^the earlier {file} is kept as {copy}$") as caught:
        ht.save(changed, target)
    assert caught.pop(FileKept).filename == __file__
    assert everything().keys() - before.keys() == {copy}
    assert everything()[copy] == before[file]
    assert [os.stat(path).st_mode & 0o777 for path in (file, copy)] == [0o640, 0o640]
    with warnings.catch_warnings(action="error"):
        assert ht.load(target) == changed


@pytest.mark.parametrize("target", ["tables", "new/../tables"])
def test_the_tables_of_another_case_are_not_removed(target):
    ht.save("cascade", "tables")
    before = everything()
    assert command("convert", "kavitha-1", target).exit_code == 2
    assert everything() == before


def test_a_result_saved_over_its_case_keeps_the_case():
    ht.save(CASE, "mine.xlsx")
    with pytest.warns(UserWarning, match="kept as mine.old-1.xlsx") as caught:
        ht.solve("mine.xlsx").save("mine.xlsx")
    assert caught.pop(FileKept).filename == __file__
    assert ht.load("mine.old-1.xlsx") == ht.load_result("mine.xlsx").case


@pytest.mark.parametrize(
    ("out", "files"), [("results", {"results/result.json", "results/schedule.csv"}), ("r.xlsx", {"r.xlsx"})]
)
def test_unedited_output_is_replaced_without_copies(out, files):
    for case in ("kavitha-1", "kavitha-2"):
        ran = command("solve", case, "--out", out, "--report", "page.html")
        assert (ran.exit_code, "is kept" in ran.stderr) == (0, False)
    assert everything().keys() == {*files, "page.html"}
    assert ht.load_result(out).case.name == "kavitha-2"


def test_a_sealed_workbook_is_a_sound_archive(result):
    result.save("r.xlsx")
    with zipfile.ZipFile("r.xlsx") as archive:
        assert archive.testzip() is None
        assert archive.comment == Path("r.xlsx").read_bytes()[-33:]


@pytest.mark.parametrize(
    ("file", "copy"),
    [("out/schedule.csv", "out/schedule.csv.old-1"), ("out/result.json", "out/result.old-1.json")],
)
def test_an_edited_result_is_kept(result, file, copy):
    result.save("out")
    Path(file).write_bytes(edited := Path(file).read_bytes().replace(b"50", b"51"))
    with pytest.warns(UserWarning, match=f"kept as {copy}"):
        result.save("out")
    assert everything()[copy] == edited


def test_an_edited_result_workbook_is_kept(result):
    result.save("r.xlsx")
    edited = add_notes("r.xlsx")
    with pytest.warns(UserWarning, match="kept as r.old-1.xlsx"):
        result.save("r.xlsx")
    assert everything()["r.old-1.xlsx"] == edited


def test_a_result_with_no_schedule_removes_only_our_own(result):
    result.save("out")
    (infeasible := ht.solve(CASE | {"demand": [100, 900]})).save("out")
    assert os.listdir("out") == ["result.json"]
    Path("out/schedule.csv").write_text("mine")
    with pytest.warns(UserWarning, match="kept as out/schedule.csv.old-1"):
        infeasible.save("out")
    assert sorted(os.listdir("out")) == ["result.json", "schedule.csv.old-1"]
    assert Path("out/schedule.csv.old-1").read_text() == "mine"


def test_a_report_replaces_only_a_report(result):
    result.save("out")
    os.rename("out/result.json", "r.html")
    with pytest.warns(UserWarning, match="kept as r.old-1.html") as caught:
        ht.report(result, "r.html")
    assert caught.pop(FileKept).filename == __file__
    assert ht.load_result(Path("r.old-1.html").rename("r.json")).objective == result.objective


def test_a_copy_takes_no_name_that_is_in_use():
    Path("mine.toml").write_text("mine")
    os.mkdir("mine.old-1.toml")
    os.symlink("nowhere", "mine.old-2.toml")
    with pytest.warns(UserWarning, match="kept as mine.old-3.toml"):
        ht.save(CASE, "mine.toml")
    assert everything().keys() == {"mine.toml", "mine.old-3.toml"}


def test_nothing_is_replaced_if_no_copy_can_be_kept(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("mine.toml").write_text("mine")
    monkeypatch.setattr(shutil, "copy2", full)
    with pytest.raises(ht.InputError, match="No space left"):
        ht.save(CASE, "mine.toml")
    assert everything() == {"mine.toml": b"mine"}


@pytest.mark.parametrize(("make", "kind"), [(os.mkfifo, "device or pipe"), (os.mkdir, "folder")])
def test_only_a_plain_file_is_replaced(result, make, kind):
    make("schedule.csv")
    assert f"is a {kind}" in command("solve", "kavitha-1", "--out", ".").stderr
    with pytest.raises(ht.InputError, match=f"is a {kind}"):
        result.save(".")
    assert os.listdir() == ["schedule.csv"]
