"""Random outputs and coefficients."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Tag

from hydrothermal.data.errors import Location, suggest
from hydrothermal.data.schema.raw import Finding, Raw, emission_names, label, square, unit_names
from hydrothermal.data.schema.values import MANY, ONE, Name, NonNegative, Number, Part, Table, field, one_or_many

_CORRELATION_TOLERANCE = 1e-12
"""Lets correlations that satisfy 2r² ≤ 1 + R with equality pass in spite of floating-point error."""
_MATRIX_TOLERANCE = 1e-9
"""Allows for floating-point error in a correlation matrix's symmetry, diagonal and smallest eigenvalue."""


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
    """The variation of selected coefficients. An entry overrides earlier ones and the general values."""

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
    """Outputs and coefficients as correlated normal variables. In a table by unit, unnamed units get zero."""

    cv_power: Spreads = field(
        "Coefficient of variation C of thermal and hydro outputs; a number, or by unit", default=0.0
    )
    correlation_power: Matrix = field("Correlation R between outputs; a number, or `{units, matrix}`", default=0.0)
    cv_coefficient: Spreads = field("Variation c of cost and emission coefficients; a number, or by unit", default=0.0)
    correlation_coefficient: Links = field(
        "Their correlation r with the unit's output; a number, or by unit", default=0.0
    )
    coefficients: tuple[RandomCoefficient, ...] = field("Values for single curves, terms or elements of B", default=())


_RANDOM = ("thermal", "hydro", "reservoir")
_AT = ("uncertainty",)


def check(raw: Raw) -> Iterator[Finding]:
    spec = raw.get("uncertainty") or {}
    for key, kinds in (
        ("cv_power", _RANDOM),
        ("cv_coefficient", ("thermal",)),
        ("correlation_coefficient", ("thermal",)),
    ):
        for name in spec[key] if isinstance(spec.get(key), dict) else ():
            yield from _known((*_AT, key, name), name, unit_names(raw, *kinds))
    yield from _outputs(raw, spec.get("correlation_power"))
    for index, entry in enumerate(spec.get("coefficients") or ()):
        if entry is not None and entry.get("curve") is not None:
            yield from _coefficient(raw, (*_AT, "coefficients", index), entry)
    if "losses" in raw and not any(_outputs(raw, spec.get("correlation_power"))):
        yield from _loss_correlations(raw, spec)


def _known(at: Location, name: Any, known: list[str]) -> Iterator[Finding]:
    if name is not None and label(name) not in known:
        yield at, f"{label(name)!r} cannot stand here; {suggest(label(name), known)}"


def _outputs(raw: Raw, correlation: Any) -> Iterator[Finding]:
    at, count = (*_AT, "correlation_power"), len(unit_names(raw, *_RANDOM))
    impossible = "the correlation matrix is not positive semidefinite"
    if not isinstance(correlation, dict):
        if correlation is not None and count > 1 and correlation < -1 / (count - 1):
            yield at, f"{impossible}; {count} units need a correlation of at least {-1 / (count - 1):.4g}"
        return
    shape = list(square(raw, at, correlation, "matrix", *_RANDOM))
    yield from shape
    rows = correlation.get("matrix")
    if shape or not rows or correlation.get("units") is None or any(row is None or None in row for row in rows):
        return
    matrix = np.array(rows, dtype=float)
    if np.abs(matrix - matrix.T).max() > _MATRIX_TOLERANCE or np.abs(matrix.diagonal() - 1).max() > _MATRIX_TOLERANCE:
        yield (*at, "matrix"), "must be symmetric, with ones on its diagonal"
    elif (least := np.linalg.eigvalsh(matrix)[0]) < -_MATRIX_TOLERANCE:
        yield (*at, "matrix"), f"{impossible} (an eigenvalue is {least:.3g}); move the correlations towards zero"


def _coefficient(raw: Raw, at: Location, entry: Raw) -> Iterator[Finding]:
    curve = label(entry["curve"])
    holders = dict.fromkeys(["cost", *emission_names(raw)], unit_names(raw, "thermal"))
    holders["discharge"] = unit_names(raw, "hydro")
    if "losses" in raw:
        holders["B"] = [label(name) for name in (raw["losses"] or {}).get("units") or ()]
    yield from _known((*at, "curve"), curve, list(holders))
    for key in ("unit", "other") if curve in holders else ():
        yield from _known((*at, key), entry.get(key), holders[curve])
    if "other" in entry and (curve != "B" or "unit" not in entry):
        yield (*at, "other"), "names an element of B; give curve = 'B' and a unit with it"
    if "term" in entry and curve == "B":
        yield (*at, "term"), "B has no terms; name an element by unit and other"


def _loss_correlations(raw: Raw, spec: Raw) -> Iterator[Finding]:
    """Check 2r² ≤ 1 + R: an element of B can correlate closely with two outputs only if they are correlated."""
    names = [label(name) for name in (raw["losses"] or {}).get("units") or ()]
    entries = [(i, e) for i, e in enumerate(spec.get("coefficients") or ()) if e and e.get("curve") == "B"]
    if not any(entry.get("correlation") for _, entry in entries):
        return
    link, source = np.zeros((len(names),) * 2), np.zeros((len(names),) * 2, int)
    for index, entry in entries:
        if entry.get("correlation") is not None:
            chosen = elements(names, *(entry.get(key) and label(entry[key]) for key in ("unit", "other")))
            link[chosen], source[chosen] = entry["correlation"], index
    random = unit_names(raw, *_RANDOM)
    for i, j in np.argwhere(
        2 * link**2 > 1 + output_correlation(names, random, spec.get("correlation_power")) + _CORRELATION_TOLERANCE
    )[:1]:
        why = f"B[{names[i]}, {names[j]}] cannot correlate this closely with both outputs"
        yield (*_AT, "coefficients", int(source[i, j]), "correlation"), f"not positive semidefinite: {why}; lower it"


def elements(names: list[str], unit: str | None, other: str | None) -> Any:
    """Which elements of B an entry of `coefficients` names."""
    rows, columns = (np.array([name == given or given is None for name in names], bool) for given in (unit, other))
    return np.outer(rows, columns) | np.outer(columns, rows)


def output_correlation(names: list[str], random: list[str], given: Any) -> Any:
    """R over `names`, from `correlation_power` as plain data. Only the `random` units are correlated."""
    matrix = np.zeros((len(names),) * 2)
    if not isinstance(given, dict):
        among = np.isin(names, random)
        matrix[np.outer(among, among)] = given or 0.0
    elif given.get("units") and given.get("matrix") and all(given["matrix"]):
        pairs = [(k, names.index(label(name))) for k, name in enumerate(given["units"]) if label(name) in names]
        given_rows, rows = np.array(pairs, dtype=int).reshape(-1, 2).T
        matrix[np.ix_(rows, rows)] = np.array(given["matrix"], dtype=float)[np.ix_(given_rows, given_rows)]
    np.fill_diagonal(matrix, 1.0)
    return matrix
