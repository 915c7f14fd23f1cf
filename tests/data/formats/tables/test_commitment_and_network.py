"""Commitment, reserves and networks in tables."""

import math

import openpyxl
import pandas as pd
import pytest
from support import thermal
from table_files import assert_round_trips, folder

import hydrothermal as ht

pytestmark = pytest.mark.filterwarnings("error::hydrothermal.CaseWarning")


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("cascade", set()),
        ("valley", set()),
        ("valley-commitment", {"commitment", "must_run"}),
        ("three-bus-day", {"bus", "base_mva"}),
    ],
)
def test_a_case_shows_only_the_columns_of_its_features(name, shown):
    tables = ht.to_tables(name)
    keys = {key.partition(".")[0] for table in (*tables.values(), tables["settings"]["key"]) for key in table}
    assert keys & {"commitment", "must_run", "bus", "base_mva"} == shown


@pytest.mark.parametrize("fields", [{"base_mva": 10}, {"thermal": [thermal(must_run=True)]}])
def test_a_key_without_its_feature_is_kept(fields, tmp_path):
    assert_round_trips(ht.load({"demand": [1], "thermal": [thermal()], **fields}), tmp_path)
