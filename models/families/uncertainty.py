"""The risk objective: equation 8e of Dhillon, Dhillon and Kothari. `System` already holds the expected coefficients."""

import pyomo.core as pyo

from hydrothermal.data.pyomo_types import Expression, Model
from hydrothermal.models.arrays import Array
from hydrothermal.models.families.common import quadratic_form, upper_triangle


def risk(model: Model, covariance: Array) -> Expression:
    triangle = upper_triangle(covariance)
    return pyo.quicksum(
        model.hours[t] * quadratic_form(triangle, [model.power[unit, t] for unit in model.units]) for t in model.periods
    )
