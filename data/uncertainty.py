"""The `uncertainty` part of a case."""

from typing import Annotated

from pydantic import AfterValidator

from hydrothermal.data.values import NonNegative, Number, Part, field


def _correlation(value: float) -> float:
    if abs(value) > 1:
        raise ValueError(f"a correlation lies between -1 and 1, but this is {value:g}")
    return value


Correlation = Annotated[Number, AfterValidator(_correlation)]


class Uncertainty(Part):
    """Outputs and coefficients as correlated normal variables. The objectives become expected values."""

    cv_power: NonNegative = field("Coefficient of variation C of each output but wind's", default=0.0)
    correlation_power: Correlation = field("Correlation R between two outputs", default=0.0)
    cv_coefficient: NonNegative = field("Coefficient of variation c of cost and emission coefficients", default=0.0)
    correlation_coefficient: Correlation = field("Correlation r of a coefficient with its unit's output", default=0.0)
