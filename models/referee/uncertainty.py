"""The expected square of the imbalance. All other expected values are in the system's coefficients."""

from hydrothermal.models.arrays import Array, quadratic_form


def risk_rate(covariance: Array, power: Array) -> Array:
    return quadratic_form(covariance, power)
