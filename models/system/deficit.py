"""Demand that may go unserved."""

from typing import TYPE_CHECKING

import numpy as np

from hydrothermal.models.arrays import Array

if TYPE_CHECKING:
    from hydrothermal.models.system import System


def deficit_limit(system: "System") -> Array:
    """Return the greatest deficit in each period."""
    if system.case.deficit_cost is None:
        return np.zeros(system.periods)
    return system.grid.demand.clip(min=0.0).sum(axis=0) if system.grid else system.demand.clip(min=0.0)
