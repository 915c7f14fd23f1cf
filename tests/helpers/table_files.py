"""Small folders of tables, for the tests of the readers."""

import hydrothermal as ht

TARGETS = ["case.toml", "case.json", "case.xlsx", "folder"]
THERMAL = "name,quadratic,linear\nT,0.01,10\n"


def folder(path, encoding="utf-8", **tables):
    path.mkdir(exist_ok=True)
    for name, text in {"thermal": THERMAL, "series": "demand\n100\n200\n", **tables}.items():
        (path / f"{name}.csv").write_bytes(text.encode(encoding))
    return path


def assert_round_trips(case, path):
    for target in TARGETS:
        ht.save(case, path / target)
        assert ht.load(path / target) == case, target
    assert ht.load(ht.to_tables(case)) == case
