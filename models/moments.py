"""The spread of a case's random quantities, and the factors that turn a coefficient into its expected-value form."""

import numpy as np

from hydrothermal.data.case import Case
from hydrothermal.models.arrays import Array


class Moments:
    """Coefficients of variation and correlations over the case's units. All zero without `uncertainty`."""

    def __init__(self, case: Case) -> None:
        self._spec = spec = case.uncertainty
        random = np.arange(len(case.plants)) < len(case.plants) - len(case.wind)
        self.cv: Array = random * (spec.cv_power if spec else 0.0)

    def covariance(self) -> Array:
        """T: the covariance of two outputs divided by the product of their means."""
        correlation = np.full((len(self.cv),) * 2, self._spec.correlation_power if self._spec else 0.0)
        np.fill_diagonal(correlation, 1.0)
        return correlation * np.outer(self.cv, self.cv)

    def curve_factors(self, curve: str, units: slice) -> Array:
        """Factors on the square, linear and constant terms of a curve, as a (3, unit) array."""
        cv, spec = self.cv[units], self._spec
        joint = cv * (spec.cv_coefficient * spec.correlation_coefficient if spec and curve != "discharge" else 0.0)
        return np.array([1 + cv**2 + 2 * joint, 1 + joint, np.ones_like(cv)])

    def loss_factors(self) -> Array:
        """Factors on the elements of B."""
        return 1 + self.covariance()
