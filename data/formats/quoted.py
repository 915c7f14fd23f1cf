"""Numbers, flags and dates that a JSON or TOML case has in quotes."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from hydrothermal.data.case import Case
from hydrothermal.data.errors import Location
from hydrothermal.data.formats.tables import layout, numerals
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.fields import keys_shaped
from hydrothermal.data.formats.tables.grid import Grid, Row
from hydrothermal.data.schema.explain import locate
from hydrothermal.data.schema.values import means_no_limit, means_no_lower_limit
from hydrothermal.data.times.horizon import Horizon
from hydrothermal.data.times.stamps import BadTime, Notation, read_stamps

_TEXT = {*keys_shaped(Case, "text", "choice"), "conduits", "start", "units", "file", "column"}
_FLAGS = keys_shaped(Case, "flag")
_BY_NAME = {*keys_shaped(Case, "by name"), *layout.BY_UNIT_UNCERTAINTY}


def _texts(holder: Any, at: Location) -> Iterator[tuple[Any, Location]]:
    """Each text that stands where a number belongs, as its holder and its location."""
    if isinstance(holder, list) and set(map(type, holder)) <= {float, int}:
        return
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        is_text = key in _TEXT and not (at and at[-1] in _BY_NAME)
        if isinstance(value, str) and not is_text:
            yield holder, (*at, key)
        elif isinstance(value, dict | list) and key not in ("units", "conduits"):
            yield from _texts(value, (*at, key))


def _is_flag(at: Location) -> bool:
    *above, key = at[:-1] if isinstance(at[-1], int) else at
    return key in _FLAGS and not (above and above[-1] in _BY_NAME)


def _read_start(draft: Draft) -> None:
    """A `start` that is not in ISO form is read as a stamp in a table is."""
    if isinstance(text := draft.raw.get("start"), str) and Horizon(draft.raw).start is None:
        try:
            draft.raw["start"] = read_stamps([text], Notation(draft.options.date_order))[0]
        except BadTime as error:
            draft.complain("start", str(error), ("start",))


def unquote(draft: Draft) -> None:
    """The decimal mark is a point, unless the numbers show a comma. Text that is no number is left as it is."""
    _read_start(draft)
    found = list(_texts(draft.raw, ()))
    shown = numerals.marks_shown(Grid("", [Row(1, [holder[at[-1]] for holder, at in found])]))
    for holder, at in found:
        text = holder[at[-1]].strip()
        if _is_flag(at):
            with suppress(ValueError):
                holder[at[-1]] = numerals.read_flag(text)
        elif means_no_limit(text):
            holder[at[-1]] = math.inf
        elif means_no_lower_limit(text):
            holder[at[-1]] = -math.inf
        elif numerals.is_number(text):
            mark = draft.options.decimal or (min(shown) if len(shown) == 1 else None if "," in text else ".")
            try:
                holder[at[-1]] = numerals.read_number(text, mark)
            except ValueError as error:
                draft.complain(locate(draft.raw, at), str(error), at)
