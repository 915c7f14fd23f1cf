"""Time stamps of periods. Periods are elapsed time, so a day on which the clocks change has 23 or 25 hours."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from itertools import accumulate
from zoneinfo import ZoneInfo


def zone(name: str) -> ZoneInfo:
    """The IANA zone of that name, or a ValueError."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a known time zone; use a name such as 'America/Sao_Paulo'") from None


def stamps(start: datetime, hours: Sequence[float], zone_name: str | None, offsets: Sequence[float]) -> list[datetime]:
    """The start of each period: in the named zone, else at each period's offset, else as `start` is given."""
    if zone_name and start.tzinfo is None:
        start = start.replace(tzinfo=zone(zone_name))
    origin = start.astimezone(UTC) if start.tzinfo else start
    instants = [origin + timedelta(seconds=round(3600 * past, 3)) for past in accumulate(hours[:-1], initial=0.0)]
    if start.tzinfo is None:
        return instants
    if offsets and not zone_name:
        return [at.astimezone(timezone(timedelta(hours=offset))) for at, offset in zip(instants, offsets)]
    shown = zone(zone_name) if zone_name else start.tzinfo
    return [at.astimezone(shown) for at in instants]
