"""How fast each plant's output changes between two periods in which it runs."""

from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np

from hydrothermal.models.arrays import Array, column
from hydrothermal.models.verifier.reading import Reading, once
from hydrothermal.models.verifier.residual import Residual, above
from hydrothermal.models.verifier.state import State


@once
def ramp_limits(reading: Reading) -> SimpleNamespace:
    """By unit: `up` and `down` in MW for each period, and the `initial` output, NaN if no ramp starts there."""
    units = reading.case.plants
    up, down, initial = column(units, "ramp_up"), column(units, "ramp_down"), column(units, "p_initial", np.nan)
    for row in reading.committed:
        if units[row].commitment.initial_hours < 0:  # type: ignore[union-attr]
            initial[row] = np.nan
    limited = bool(np.isfinite(up).any() or np.isfinite(down).any())
    hours = reading.hours if limited else 1.0
    return SimpleNamespace(up=up * hours, down=down * hours, initial=initial, limited=limited)


def changes(state: State) -> tuple[Array, Array]:
    """By unit and period: the rise of the output, and whether a ramp limit holds for it."""
    power, initial = state.schedule.power, ramp_limits(state.reading).initial
    known = ~np.isnan(initial)
    rise = np.diff(power, axis=-1, prepend=np.where(known, initial, power[..., :1]))
    return rise, state.running & np.c_[known, state.running[:, :-1]]


def residuals(state: State) -> Iterator[Residual]:
    if (limits := ramp_limits(state.reading)).limited:
        rise, holds = changes(state)
        for key, change, limit in (("ramp_up", rise * holds, limits.up), ("ramp_down", -rise * holds, limits.down)):
            yield above(key, state.reading.names, change, limit, state.power_scale, "MW")._replace(direction=None)
