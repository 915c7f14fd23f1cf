"""Each capped objective against its cap."""

from collections.abc import Iterator

import numpy as np

from hydrothermal.models.referee.common import Residual, State, above
from hydrothermal.models.referee.objectives import total


def residuals(state: State) -> Iterator[Residual]:
    system = state.system
    for name, cap in system.case.caps.items():
        terms = np.abs(system.curves[name][:, :, 0]).max(axis=1, initial=0.0) if name in system.curves else np.ones(3)
        scale = float(terms[1:] @ [system.peak, 1.0] or terms[0] * system.peak**2 or 1.0) * system.hours.sum()
        value = np.asarray(total(state, name))[..., None, None]
        yield above("caps", [name], value, np.array(cap), scale, name)._replace(per_period=False)
