"""The time zone that a column names, as in `MTU (CET/CEST)`, `HourUTC` or `02:00 (CEST)`."""

import re
from datetime import UTC, timedelta, timezone, tzinfo

from hydrothermal.data.schema import timeline
from hydrothermal.data.times.roles import Column, words_of
from hydrothermal.data.times.stamps import ZONE_NAME

_ABBREVIATIONS = {
    "Europe/Brussels": "cet cest mez mesz",
    "Europe/Helsinki": "eet eest",
    "Europe/Lisbon": "wet",
    "America/New_York": "ept",
    "America/Chicago": "cpt",
    "America/Denver": "mpt",
    "America/Los_Angeles": "ppt",
}
_ZONES = {word: name for name, words in _ABBREVIATIONS.items() for word in words.split()}
_OFFSET = re.compile(r"(?:UTC|GMT) ?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?(?!\d)", re.IGNORECASE)


def zone_of(column: Column) -> tzinfo | None:
    words = words_of(column.header)
    if column.cells and isinstance(cell := column.cells[0], str) and (match := ZONE_NAME.search(cell[:200])):
        words += words_of(match[0])
    if name := next((_ZONES[word] for word in words if word in _ZONES), None):
        return timeline.zone(name)
    if match := _OFFSET.search(column.header):
        return timezone(int(f"{match[1]}1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0)))
    return UTC if {"utc", "gmt"}.intersection(words) else None
