"""Infers a time zone from readings, for a transformer whose zone nobody has stated."""

from collections.abc import Sequence
from datetime import time
from functools import lru_cache
from zoneinfo import available_timezones

from contador.domain.core.periods import instant
from contador.domain.metering.curves import Curve

_SHORTEST_DAY_SECONDS = 23 * 3600
_MOST_EDGES = 100
# IANA writes these with the sign reversed: Etc/GMT+5 is five hours behind UTC.
_FIXED = ["UTC", *(f"Etc/GMT{-hours:+d}" for hours in range(-11, 13) if hours)]


def likely_midnights(coarsest: Curve, spans: Sequence[tuple[int, int]]) -> tuple[int, ...]:
    """Instants that are probably local midnight.

    They are the edges of daily or monthly readings, or else the ends of each meter's readings, of
    which the start counts twice.
    """
    long = coarsest[coarsest.end - coarsest.start >= _SHORTEST_DAY_SECONDS]
    if len(long):
        edges = sorted({*long.start.tolist(), *long.end.tolist()})
        return tuple(edges[:: len(edges) // _MOST_EDGES + 1])
    return tuple(edge for start, end in spans[:_MOST_EDGES] for edge in (start, start, end))


@lru_cache(maxsize=256)
def zone_of(midnights: tuple[int, ...]) -> str | None:
    """The zone in which the most of these instants are midnight, if that is most of them."""

    def fits(name: str) -> int:
        return sum(instant(midnight, name).time() == time() for midnight in midnights)

    best = max(_FIXED, key=fits)
    if fits(best) < len(midnights):
        best = max([best, *sorted(name for name in available_timezones() if "/" in name)], key=fits)
    return best if 2 * fits(best) > len(midnights) else None
