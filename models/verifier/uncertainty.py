"""The expected square of the imbalance. All other expected values are factors on the coefficients."""

from hydrothermal.models.arrays import Array, quadratic_form
from hydrothermal.models.verifier.state import State


def risk(state: State) -> Array:
    """Return the risk in each period."""
    return quadratic_form(state.reading.moments.covariance(), state.schedule.power) * state.reading.hours
