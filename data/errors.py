"""The errors and warnings that users meet."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

Location = tuple[str | int, ...]

_MOST_LISTED = 200
"""The message lists this many problems, to stay readable. `problems` has them all."""


class HydrothermalError(ValueError):
    """Base of every error that the user can fix."""


class Missing(str):
    """The message of a problem that consists in the absence of a required value."""


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input: where it is, in words and as keys into the case, and how to fix it."""

    place: str
    message: str
    location: Location = ()

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InputError(HydrothermalError):
    """A case, schedule or argument that cannot be used. `problems` lists everything found wrong."""

    def __init__(self, problems: str | Iterable[Problem], source: str = "") -> None:
        self.problems = (Problem("", problems),) if isinstance(problems, str) else tuple(problems)
        self.source = source
        super().__init__(self._text())

    def _text(self) -> str:
        if len(self.problems) == 1:
            return f"{self.source}: {self.problems[0]}" if self.source else str(self.problems[0])
        lines = [f"{self.source or 'the input'} has {len(self.problems)} problems:"]
        lines += [f"  - {problem}" for problem in self.problems[:_MOST_LISTED]]
        if len(self.problems) > _MOST_LISTED:
            lines.append(f"  and {len(self.problems) - _MOST_LISTED} more")
        return "\n".join(lines)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.problems, self.source)


class MethodRefused(HydrothermalError):
    """A method cannot model the case, or cannot run here. The message says why, and what to use instead."""


class CaseWarning(UserWarning):
    """Something in a case that is used as given but looks like a mistake."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown word: the nearest known word, or else all of them."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower()[:100], by_lower, n=1, cutoff=0.6)
    if nearest:
        return f"did you mean {by_lower[nearest[0]]!r}?"
    names = list(by_lower.values())
    return "choose from " + ", ".join(names[:30]) + (", ..." if len(names) > 30 else "") if names else "there are none"


def brief(value: object) -> str:
    """Format a value for quoting in a message."""
    text = "a huge number" if isinstance(value, int) and value.bit_length() > 200 else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def uncomputed(formula: str) -> str:
    """The message for a formula that a spreadsheet has not computed."""
    return f"the formula {brief(str(formula))} has no stored value; open the file in a spreadsheet and save it"
