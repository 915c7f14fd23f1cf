"""Tables with a row per point of a family of curves, such as a hill chart, or per coefficient of a polynomial."""

from typing import Any

from hydrothermal.data import limits
from hydrothermal.data.errors import Location
from hydrothermal.data.formats.tables import layout
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.grid import Grid, Row
from hydrothermal.data.formats.tables.lists import by_owner, new_list, require_rising
from hydrothermal.data.formats.tables.records import Records


def read_family(draft: Draft, grid: Grid, name: str) -> None:
    """The rows with the same value in the first column after the owner, such as the head, make one curve."""
    records, listing = Records(draft, name, grid), layout.LISTS[name]
    cells, (parameter, *pair) = records.cells(), [(column,) for column in listing.columns]
    for (kind, index), rows in by_owner(records, [(listing.owner,), parameter, *pair], *listing.keys).items():
        at: Location = (kind, index, *listing.key(kind))
        if (curves := new_list(records, at, rows)) is None:
            continue
        by_value: dict[Any, list[Row]] = {}
        for row in rows:
            by_value.setdefault(cells[parameter].one(row, at), []).append(row)
        by_value.pop(None, None)
        for number, (value, own) in enumerate(by_value.items()):
            place = (*at, number, "points")
            points = [[cells[key].one(row, place) for key in pair] for row in own]
            curves.append({parameter[0]: value, "points": points})
            draft.note((*at, number), records.table.place(own[0]))
            for position, row in enumerate(own):
                draft.note((*place, position), records.table.place(row))
            require_rising(records, place, points, own, pair[0])


def read_polynomial(draft: Draft, grid: Grid, name: str) -> None:
    """The rows may be in any order, and an exponent that has no row has the coefficient zero."""
    records, listing = Records(draft, name, grid), layout.LISTS[name]
    cells, (exponent, coefficient) = records.cells(), [(column,) for column in listing.columns]
    for (kind, index), rows in by_owner(records, [(listing.owner,), exponent, coefficient], *listing.keys).items():
        at: Location = (kind, index, *listing.key(kind))
        if (coefficients := new_list(records, at, rows)) is None:
            continue
        terms: dict[int, Any] = {}
        for row in rows:
            if (power := cells[exponent].one(row, at)) is None:
                continue
            if power not in range(limits.COEFFICIENTS):
                wrong = f"must be a whole number from 0 to {limits.COEFFICIENTS - 1}, not {power:g}"
                draft.complain(records.place(row, exponent), wrong, at)
            elif power in terms:
                draft.complain(records.place(row, exponent), f"the exponent {power:g} has two rows; keep one", at)
            else:
                terms[int(power)] = cells[coefficient].one(row, at)
        coefficients += [terms.get(power, 0.0) for power in range(max(terms, default=0) + 1)]
