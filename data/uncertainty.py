"""The `uncertainty` part of a case."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Tag

from hydrothermal.data.values import MANY, ONE, Name, NonNegative, Number, Part, Table, field, one_or_many


def _correlation(value: float) -> float:
    if abs(value) > 1:
        raise ValueError(f"a correlation lies between -1 and 1, but this is {value:g}")
    return value


Correlation = Annotated[Number, AfterValidator(_correlation)]


class Correlations(Part):
    """Correlations between outputs. A unit that is not named is independent of all others."""

    units: tuple[Name, ...] = field("The order of the rows")
    matrix: tuple[tuple[Correlation, ...], ...] = field(
        "Symmetric and positive semidefinite, with ones on its diagonal"
    )


class RandomCoefficient(Part):
    """The spread of some coefficients. An entry overrides earlier ones and the general values."""

    curve: Name = field("`cost`, an emission's name, `discharge` or `B`")
    unit: Name | None = field("The unit; by default all. For `B`, its row and its column", default=None)
    term: Literal["quadratic", "linear", "constant"] | None = field("The curve's term; by default all", default=None)
    other: Name | None = field("For `B` with `unit`: only the two elements that join `unit` and this one", default=None)
    cv: NonNegative | None = field("Coefficient of variation", default=None)
    correlation: Correlation | None = field(
        "With the unit's output; for `B`, with each of its two units'", default=None
    )


Spreads = Annotated[Annotated[NonNegative, Tag(ONE)] | Annotated[Table[NonNegative], Tag(MANY)], one_or_many]
Links = Annotated[Annotated[Correlation, Tag(ONE)] | Annotated[Table[Correlation], Tag(MANY)], one_or_many]
Matrix = Annotated[Annotated[Correlation, Tag(ONE)] | Annotated[Correlations, Tag(MANY)], one_or_many]


class Uncertainty(Part):
    """Outputs and coefficients as correlated normal variables. A unit that a table does not name has zero."""

    cv_power: Spreads = field("Coefficient of variation C of each output but wind's; a number, or by unit", default=0.0)
    correlation_power: Matrix = field("Correlation R between outputs; a number, or `{units, matrix}`", default=0.0)
    cv_coefficient: Spreads = field("Variation c of cost and emission coefficients; a number, or by unit", default=0.0)
    correlation_coefficient: Links = field(
        "Their correlation r with the unit's output; a number, or by unit", default=0.0
    )
    coefficients: tuple[RandomCoefficient, ...] = field("Values for single curves, terms or elements of B", default=())
