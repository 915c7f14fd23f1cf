"""Which units hold which reserve products."""

from typing import NamedTuple

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema import turbines
from hydrothermal.models.arrays import Array


class Holdings(NamedTuple):
    """For each row of a schedule's `reserve`, its product and its unit. The turbines are numbered after the units."""

    products: Array
    units: Array


def holdings(case: Case, names: list[str]) -> Holdings:
    rows, thermal = (
        {name: row for row, name in enumerate(names + turbines.members(case, [one.name for one in case.turbine]))},
        names[: len(case.thermal)],
    )
    pairs = [
        (i, rows[name]) for i, one in enumerate(case.reserve) for name in turbines.members(case, one.units or thermal)
    ]
    return Holdings(*np.array(pairs, dtype=int).reshape(-1, 2).T)
