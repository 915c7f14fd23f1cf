"""Find a part of the case by the name that a table gives it."""

import re
from collections.abc import Iterable
from typing import Any

from hydrothermal.data.formats.tables import layout
from hydrothermal.data.headings import squeezed
from hydrothermal.data.schema.raw import label

Position = tuple[str, int]
"""A part's kind, and its index among that kind."""


def _loosely(name: str) -> str:
    """Normalise a name, but keep separators between numbers, so that `Coal 1.1` differs from `Coal 11`."""
    return ".".join(map(squeezed, re.split(r"(?<=\d)[\W_]+(?=\d)", name)))


class Names:
    """The parts that the plain data of a case has at this moment."""

    def __init__(self, raw: dict[str, Any]) -> None:
        self._names = {kind: [label(part.get("name")) for part in raw.get(kind) or ()] for kind in layout.PARTS}
        self._exact: dict[str, list[Position]] = {}
        self._alike: dict[str, list[Position]] = {}
        for kind, names in self._names.items():
            for index, name in enumerate(names):
                self._exact.setdefault(name, []).append((kind, index))
                self._alike.setdefault(_loosely(name), []).append((kind, index))

    def of(self, kinds: Iterable[str]) -> list[str]:
        return [name for kind in kinds for name in self._names[kind] if name != label(None)]

    def at(self, position: Position) -> str:
        return self._names[position[0]][position[1]]

    def exact(self, name: str, kinds: Iterable[str]) -> list[Position]:
        """Return the parts of exactly that name. There may be several, as a group may share the name of a unit."""
        return [at for at in self._exact.get(name, ()) if at[0] in kinds]

    def find(self, name: str, kinds: Iterable[str]) -> Position | None:
        """The part of that name, or else the only one whose name differs from it in case and spacing alone."""
        if found := self.exact(name, kinds):
            return found[0]
        alike = [at for at in self._alike.get(word, ()) if at[0] in kinds] if (word := _loosely(name)) else []
        return alike[0] if len(alike) == 1 else None

    def only(self, kinds: Iterable[str]) -> Position | None:
        """The one part of these kinds, if there is just one."""
        found = [(kind, index) for kind in kinds for index in range(min(2, len(self._names[kind])))]
        return found[0] if len(found) == 1 else None
