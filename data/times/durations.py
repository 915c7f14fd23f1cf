"""Lengths of time as other than a number of hours: timedeltas of any library, `0:15`, `15 min` or `PT15M`."""

import re
from contextlib import suppress
from datetime import time, timedelta
from typing import Any

from hydrothermal.data.schema import units
from hydrothermal.data.times.stamps import HOUR

KEYS = {"hours", "delay", "spill_delay", "past_hours"}

_CLOCK = re.compile(r"(?:(\d{1,5}) days?,? )?(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_AMOUNT = r"(\d{1,9}(?:\.\d+)?|\d{1,9},\d\d?)"
_ISO = re.compile(rf"P(?:{_AMOUNT}W)?(?:{_AMOUNT}D)?(?:T(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?")
_TERM = re.compile(rf"{_AMOUNT} ?([a-z]+),? ?")
_WEEK = dict.fromkeys(["w", "week", "weeks"], 168.0)


def _from_text(text: str) -> float | None:
    if match := _CLOCK.fullmatch(text):
        return _total(match.groups(), (86_400, 3600, 60, 1))
    if (match := _ISO.fullmatch(text.upper())) and any(match.groups()):
        return _total(match.groups(), (604_800, 86_400, 3600, 60, 1))
    if terms := _TERM.findall(text.lower()) if not _TERM.sub("", text.lower()) and "M" not in text[-1:] else ():
        with suppress(ValueError):
            sizes = [
                _WEEK.get(unit) or units.size({"m": "min", "mins": "min"}.get(unit, unit), "time") for _, unit in terms
            ]
            return _total([amount for amount, _ in terms], [round(3600 * size) for size in sizes])
    return None


def _total(amounts: Any, seconds: Any) -> float:
    return float(sum(float(amount.replace(",", ".")) * size for amount, size in zip(amounts, seconds) if amount) / 3600)


def hours_in(value: Any) -> float | None:
    """Return the hours in a value that states its unit, or None for any other value, such as a bare number."""
    if isinstance(value, timedelta):
        return value / HOUR
    if isinstance(value, time):  # a spreadsheet's or TOML's 00:15:00
        return round(3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6, 2) / 3600
    if isinstance(value, str):
        return _from_text(" ".join(value.split())) if len(value) < 100 else None
    with suppress(AttributeError, ValueError):  # a pandas offset; one of no fixed length has no `nanos`
        return float(value.nanos / 3.6e12)
    return None


def _converted(value: Any) -> Any:
    if isinstance(value, list):
        value[:] = map(_converted, value)
    return value if isinstance(value, list | float | int) or (hours := hours_in(value)) is None else hours


def convert(raw: dict[str, Any]) -> None:
    """Turn each length of time in the plain data of a case into hours."""
    for holder in (raw, *(raw["reservoir"] if isinstance(raw.get("reservoir"), list) else ())):
        if isinstance(holder, dict):
            holder |= {key: _converted(holder[key]) for key in KEYS if key in holder}
