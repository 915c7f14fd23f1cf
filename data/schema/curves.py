"""The quadratic curve that costs, emissions, discharges and wind share."""

from hydrothermal.data.schema.values import Number, Part, field


class Curve(Part):
    """`quadratic·x² + linear·x + constant`."""

    quadratic: Number = field("Coefficient of the square", "per x²", 0.0)
    linear: Number = field("Coefficient of the first power", "per x", 0.0)
    constant: Number = field("Constant term", "that of the curve", 0.0)
