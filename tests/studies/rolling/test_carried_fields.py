"""Every field of a case carries over to a window and to the next day, unless it is declared to change."""

import typing

import operator_cases
import pytest
from corner_cases import seeds
from pydantic import BaseModel, create_model

import hydrothermal as ht
from hydrothermal.data.schema.plants import Thermal
from hydrothermal.data.schema.raw import CASE_SERIES, SERIES
from hydrothermal.models.system import System
from hydrothermal.solvers.results.verdict import inside
from hydrothermal.studies.rolling import fields
from hydrothermal.studies.rolling.window import window_case

LISTS = {name: paths for name, paths in vars(fields).items() if isinstance(paths, frozenset)}


def parts_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from parts_in(argument)


def paths_of(part, prefix=""):
    for key, field in part.model_fields.items():
        inner = [path for child in parts_in(field.annotation) for path in paths_of(child, f"{prefix}{key}.")]
        yield from inner or [prefix + key]


def lists_of(path):
    return [name for name, paths in LISTS.items() if fields.is_in(paths, path)]


def test_every_field_is_declared_once():
    wrong = {path: lists_of(path) for path in paths_of(ht.Case) if len(lists_of(path)) != 1}
    assert not wrong, "say in studies/rolling/fields.py what becomes of each of these fields"


def test_a_new_field_is_undeclared():
    later = create_model("Later", __base__=Thermal, fuel_stock=(float, 0.0))
    assert [path for path in paths_of(later, "thermal.") if not lists_of(path)] == ["thermal.fuel_stock"]


def test_every_declaration_names_a_field():
    paths = list(paths_of(ht.Case))
    declared = set().union(*LISTS.values())
    assert not [one for one in declared if not any(fields.is_in(frozenset([one]), path) for path in paths)]


def test_the_series_are_those_of_the_schema():
    series = {*CASE_SERIES, *(f"{kind}.{key}" for kind, keys in SERIES.items() for key in keys)}
    declared = {path for path in paths_of(ht.Case) if fields.is_in(fields.MEAN_SERIES | fields.END_SERIES, path)}
    assert declared == series - {"hours", "wind.speed"}


def differences(old, new, path=""):
    if isinstance(old, BaseModel) and isinstance(new, BaseModel):
        for key in type(old).model_fields:
            yield from differences(getattr(old, key), getattr(new, key), f"{path}.{key}".lstrip("."))
    elif isinstance(old, tuple) and old and isinstance(old[0], BaseModel):
        for pair in zip(old, new, strict=True):
            yield from differences(*pair, path)
    elif old != new:
        yield path


@pytest.mark.filterwarnings("ignore::hydrothermal.CaseWarning")
@pytest.mark.parametrize("source", ["bayon", "dhillon", "valley", *seeds(12)])
def test_only_declared_fields_change(source):
    result = ht.solve(source if isinstance(source, str) else operator_cases.drawn(source, grid=source % 2)[0])
    if not result.feasible:
        pytest.skip("there is no schedule to continue")
    case = result.case
    changed = differences(case, ht.next_case(result))
    assert not [path for path in changed if not fields.is_in(fields.STATE | fields.CLOCK, path)]
    window = window_case(System(case), inside(result).schedule, case.periods // 2, 1)
    assert not [path for path in differences(case, window) if fields.is_in(fields.UNCHANGED, path)]
