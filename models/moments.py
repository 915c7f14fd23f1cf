"""The spread of a case's random quantities, and the factors that turn a coefficient into its expected-value form.

These are equations 2, 3e, 5b and 8 of Dhillon, Dhillon and Kothari. For jointly normal variables they are exact.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.data.schema.uncertainty import RandomCoefficient, elements, output_correlation
from hydrothermal.data.schema.values import plain
from hydrothermal.models.arrays import TERMS, Array


class Spread(NamedTuple):
    """The coefficients of variation of some coefficients, and their correlations with their unit's output."""

    cv: Array
    correlation: Array

    def override(self, where: Array, entry: RandomCoefficient) -> None:
        for values, given in zip(self, (entry.cv, entry.correlation)):
            if given is not None:
                values[where] = given


class Moments:
    """Coefficients of variation and correlations over the case's units. All zero without `uncertainty`."""

    def __init__(self, case: Case) -> None:
        self._spec = spec = case.uncertainty
        self._names = [plant.name for plant in case.plants]
        self._random = self._names[: len(case.thermal) + len(case.hydro) + len(case.reservoir)]
        self.cv: Array = self._by_unit(spec.cv_power if spec else 0.0)
        self.cv[len(self._random) :] = 0.0

    def _by_unit(self, given: float | Mapping[str, float]) -> Array:
        return np.array([given.get(name, 0.0) if isinstance(given, Mapping) else given for name in self._names])

    def _entries(self, curve: str) -> list[RandomCoefficient]:
        return [entry for entry in self._spec.coefficients if entry.curve == curve] if self._spec else []

    @cached_property
    def correlation(self) -> Array:
        """The matrix R of the correlations between outputs."""
        return output_correlation(self._names, self._random, plain(self._spec.correlation_power) if self._spec else 0)

    def covariance(self) -> Array:
        """Return the matrix T: the covariance of two outputs divided by the product of their means."""
        return self.correlation * np.outer(self.cv, self.cv)

    def curve_spread(self, curve: str, units: slice) -> Spread:
        """Return the spread of a curve's coefficients, shaped (term, unit). The defaults do not apply to discharge."""
        spec = self._spec
        general = (spec.cv_coefficient, spec.correlation_coefficient) if spec and curve != "discharge" else (0.0, 0.0)
        spread = Spread(*(np.tile(self._by_unit(given)[units], (3, 1)) for given in general))
        for entry in self._entries(curve):
            terms, names = [entry.term in (None, term) for term in TERMS], self._names[units]
            spread.override(np.outer(terms, [entry.unit in (None, name) for name in names]).astype(bool), entry)
        return spread

    def loss_spread(self) -> Spread:
        """Return the spread of the elements of B."""
        spread = Spread(*np.zeros((2, len(self.cv), len(self.cv))))
        for entry in self._entries("B"):
            spread.override(elements(self._names, entry.unit, entry.other), entry)
        return spread

    def curve_factors(self, curve: str, units: slice) -> Array:
        """Return the factors on a curve's quadratic, linear and constant terms, shaped (term, unit, 1)."""
        cv = self.cv[units]
        if self._spec is None:
            return np.ones((3, len(cv), 1))
        joint = np.multiply(*self.curve_spread(curve, units)) * cv
        return np.array([1 + cv**2 + 2 * joint[0], 1 + joint[1], np.ones_like(cv)])[..., None]

    def loss_factors(self) -> Array | float:
        """Return the factors on the elements of B."""
        if self._spec is None:
            return 1.0
        return 1 + self.covariance() + np.multiply(*self.loss_spread()) * (self.cv[:, None] + self.cv)
