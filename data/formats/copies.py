"""A case written as copies of a bundled one: `copies = { of = "ded-10", count = 3 }`."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from hydrothermal.data import limits
from hydrothermal.data.case import Case
from hydrothermal.data.errors import InputError, Problem, brief, suggest
from hydrothermal.data.schema.raw import Raw
from hydrothermal.data.schema.values import plain

_COPIED = ("demand", "thermal")
_LABELS = ("format", "name", "source")


def expand(raw: Raw, names: Sequence[str], load: Callable[[str], Case]) -> None:
    """Replace the rule by the named case's units, repeated as T1, T2 and so on, and by its multiplied demand."""
    if "copies" not in raw:
        return
    rule = raw.pop("copies")
    if problems := list(_problems(rule, raw, names)):
        raise InputError(problems)
    original, count = load(rule["of"]).to_dict(), int(rule["count"])
    if others := [f"`{key}`" for key in original if key not in (*_LABELS, *_COPIED)]:
        wrong = f"{rule['of']!r} has {', '.join(others)}; only thermal units and their demand can be copied"
        raise InputError([_problem(wrong, "copies", "of")])
    if count > (most := limits.UNITS // len(original["thermal"])):
        wrong = f"must be at most {most:,}, as a case is limited to {limits.UNITS:,} units"
        raise InputError([_problem(wrong, "copies", "count")])
    raw["demand"] = [count * demand for demand in original["demand"]]
    raw["thermal"] = [plain(unit) | {"name": f"T{n}"} for n, unit in enumerate(original["thermal"] * count, 1)]


def _problems(rule: Any, raw: Raw, names: Sequence[str]) -> Iterator[Problem]:
    for key in _COPIED:
        if key in raw:
            yield _problem("is set by `copies`; remove one of the two", key)
    if not isinstance(rule, dict) or rule.keys() != {"of", "count"}:
        yield _problem('must have the keys `of` and `count` only, such as { of = "ded-10", count = 3 }', "copies")
        return
    name, count = rule["of"], rule["count"]
    if name not in names:
        yield _problem(f"{brief(name)} is not a bundled case; {suggest(brief(name), names)}", "copies", "of")
    if type(count) not in (int, float) or count < 1 or count % 1 != 0:
        yield _problem(f"must be a whole number of at least 1, not {brief(count)}", "copies", "count")


def _problem(message: str, *location: str) -> Problem:
    return Problem(".".join(location), message, location)
