"""The ranges that are derived from a case."""

import random_cases
from hypothesis import given

import hydrothermal as ht
from hydrothermal.models import ranges
from hydrothermal.models.system import System


@given(random_cases.seeds)
def test_the_derived_ranges_hold_every_optimum(seed):
    result = ht.solve(random_cases.mixed(seed))
    system = System(result.case)
    water = ranges.water_ranges(system)
    tables = result.discharge[list(result.volume)], result.spill, result.volume, result.power
    for table, (low, high) in zip(tables, (*water[:3], ranges.power_range(system, water))):
        assert (low - 1e-5 <= table.to_numpy().T).all()
        assert (high + 1e-5 >= table.to_numpy().T).all()
