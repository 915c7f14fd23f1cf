"""Which series a header names: `Load`, `p_max:Coal`, `Inflow H1`, `H1 inflow`, or `Price` if there is one market."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from hydrothermal.data.errors import Location
from hydrothermal.data.formats.tables import layout
from hydrothermal.data.formats.tables.draft import Draft
from hydrothermal.data.formats.tables.fields import Field
from hydrothermal.data.formats.tables.names import Names
from hydrothermal.data.headings import split_unit, squeezed
from hydrothermal.data.schema.raw import CASE_SERIES, SERIES

_MOST_WORDS = 4
"""In a key with its kind, such as `reservoir.outflow_min`."""
_ALIASES = {"demand": ("load", "pd"), "hours": ("duration", "length")}


class _Word(NamedTuple):
    key: str
    kinds: tuple[str, ...]


def _words() -> dict[str, _Word]:
    """Each key, also in the plural, and also behind its kind, as in `wind speed` or `group.p_max`."""
    words: dict[str, _Word] = {}
    for kind, keys in SERIES.items():
        for key in keys:
            owners = tuple(other for other in SERIES if key in SERIES[other])
            for word in (squeezed(key), f"{squeezed(key)}s", *_ALIASES.get(key, ())):
                words |= {word: _Word(key, owners), squeezed(kind) + word: _Word(key, (kind,))}
    return words


_WORDS = _words()
_OWN = {word: key for key in CASE_SERIES for word in (squeezed(key), *_ALIASES.get(key, ()))}


def series_named(text: str) -> str | None:
    """The key of a part's series, if the text is nothing but one."""
    return word.key if (word := _WORDS.get(squeezed(text))) else None


def field_at(location: Location) -> Field:
    """Return the field of one value of a series."""
    field = (layout.PARTS[str(location[0])] if location[1:] else layout.CASE)[str(location[-1]),]
    return field if field.fits_a_cell else replace(field, shape="number")


def _readings(text: str) -> Iterator[tuple[_Word, str]]:
    """Yield each way to split the text into a key and a name, starting with the standard form `KEY:NAME`."""
    marks = [mark.start() for mark in re.finditer(r"(?<![ :._])[ :._]", text)]
    head, colon, name = text.partition(":")
    splits = [(head, name)] if colon else []
    splits += [(text[:at], text[at + 1 :]) for at in marks[:_MOST_WORDS]]
    splits += [(text[at:], text[:at]) for at in marks[-_MOST_WORDS:]]
    return ((word, name.strip()) for key, name in splits if (word := _WORDS.get(squeezed(key))) and name.strip())


class SeriesHeaders:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._names = draft, Names(draft.raw)

    def meaning(self, header: str) -> tuple[Location | None, str | None]:
        """The series and its unit. A name may itself end in brackets, so it is tried whole first."""
        text, unit = split_unit(header)
        key, _, name = header.partition(":")
        if squeezed(text) in _OWN and not (key == "demand" and self._names.exact(name, ("bus",))):  # such as `-`
            return (_OWN[squeezed(text)],), unit
        for whole, own_unit in dict.fromkeys([(header, None), (text, unit)]):
            for word, name in _readings(whole):
                if found := self._names.exact(name, word.kinds):
                    return ((*found[0], word.key) if len({kind for kind, _ in found}) == 1 else None), own_unit
        for word, name in _readings(text):
            if alike := self._names.find(name, word.kinds):
                return (*alike, word.key), unit
        if (bare := _WORDS.get(squeezed(text))) and (only := self._names.only(bare.kinds)):
            return (*only, bare.key), unit
        return None, unit

    def advice(self, header: str) -> str:
        """Return advice on an unknown header."""
        text = split_unit(header)[0]
        for word, name in (*_readings(header), *_readings(text)):
            if found := self._names.exact(name, word.kinds):
                return f"write {' or '.join(dict.fromkeys(repr(f'{kind}.{word.key}:{name}') for kind, _ in found))}"
        key, _, name = text.partition(":")
        owner = self._names.find(name.strip(), SERIES) if name else None
        for word, owner_name in _readings(text):
            if not (owner := owner or self._names.find(owner_name, SERIES)):
                return self._draft.suggest(f"{word.key}:{owner_name}", self._headers(word))
        if owner:
            return f"the series of {owner[0]} {self._names.at(owner)!r} are {', '.join(SERIES[owner[0]])}"
        if bare := _WORDS.get(squeezed(key)):
            if headers := self._headers(bare):
                return f"say whose it is, as in {headers[0]!r}"
            return f"{bare.key} belongs to a {' or '.join(bare.kinds)}, and the case has none"
        known = [candidate for word in dict.fromkeys(_WORDS.values()) for candidate in self._headers(word)]
        return self._draft.suggest(header, [*CASE_SERIES, "time", "period", *known])

    def _headers(self, word: _Word) -> list[str]:
        return [f"{word.key}:{name}" for name in self._names.of(word.kinds)]
