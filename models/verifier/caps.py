"""Each capped objective against its cap."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.verifier.objectives import thermal_curves, total
from hydrothermal.models.verifier.residual import Residual, above
from hydrothermal.models.verifier.state import State


def residuals(state: State) -> Iterator[Residual]:
    """A cap near zero is measured against what the most expensive unit would give at the power's scale."""
    reading, power = state.reading, state.power_scale
    for name, cap in reading.case.caps.items():
        curves = thermal_curves(reading).get(name)
        square, linear, constant = np.abs(curves.terms).max(axis=(1, 2), initial=0.0) if curves else (1.0, 1.0, 1.0)
        hourly = linear * power + constant if linear or constant else square * power**2 if square else 1.0
        value = np.asarray(total(state, name))[..., None, None]
        yield above("caps", [name], value, np.array(cap), hourly * reading.hours.sum(), name)._replace(per_period=False)
