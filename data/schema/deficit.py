"""Demand that may go unserved, at a price."""

from collections.abc import Iterator

from hydrothermal.data.schema.raw import Finding, Raw, name_is_free


def check(raw: Raw) -> Iterator[Finding]:
    if "deficit_cost" in raw:
        yield from name_is_free(raw, "deficit")
