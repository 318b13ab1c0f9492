"""Long lists that are answered a column at a time, with no object for each item."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from contador.domain.metering.curves import MISSING, Ints

T = TypeVar("T")
_DAY_SECONDS, _MILLION = 86_400, 1_000_000
_SECOND = dt.timedelta(seconds=1)


class Table(NamedTuple):
    """It stands for a list of a type with no resolvers.

    Each field has a function, by its name in Python, that gives its values as they are sent.
    """

    length: int
    columns: Mapping[str, Callable[[], list[Any]]]


def picked(values: Sequence[T], places: Ints) -> list[T]:
    chosen: list[T] = np.array(values, object)[places].tolist()
    return chosen


def decimals(millionths: Ints) -> list[str | None]:
    """As the scalar Decimal writes them, or None where a value is missing."""
    distinct, places = np.unique(millionths, return_inverse=True)
    wholes, parts = np.divmod(np.abs(distinct), _MILLION)
    digits = map("%d.%06d".__mod__, zip(wholes.tolist(), parts.tolist(), strict=True))
    texts = np.array([text.rstrip("0").rstrip(".") for text in digits], object)
    texts[distinct < 0] = "-" + texts[distinct < 0]
    texts[distinct == MISSING] = None
    written: list[str | None] = texts[places].tolist()
    return written


def instants(seconds: Ints, timezone: str) -> list[str]:
    """As the scalar DateTime writes them in a zone. Each day and each time is written once."""
    zone = ZoneInfo(timezone)
    days, day_places = np.unique(seconds // _DAY_SECONDS, return_inverse=True)
    firsts = (days * _DAY_SECONDS).tolist()
    offsets = np.array([_offset(first, zone) for first in firsts], np.int64)
    next_offsets = np.array([_offset(first + _DAY_SECONDS, zone) for first in firsts], np.int64)
    local_days, times = np.divmod(seconds + offsets[day_places], _DAY_SECONDS)
    texts = np.empty(len(seconds), object)
    # No zone changes its clocks twice in a day, so a day that ends as it began has one offset.
    is_steady = (offsets == next_offsets)[day_places]
    for offset in set(offsets.tolist()):
        rows = np.flatnonzero(is_steady & (offsets[day_places] == offset))
        texts[rows] = _days(local_days[rows]) + _times(times[rows], offset)
    for row in np.flatnonzero(~is_steady):
        texts[row] = dt.datetime.fromtimestamp(int(seconds[row]), zone).isoformat()
    written: list[str] = texts.tolist()
    return written


def _offset(seconds: int, zone: ZoneInfo) -> int:
    return (dt.datetime.fromtimestamp(seconds, zone).utcoffset() or dt.timedelta()) // _SECOND


def _days(days: Ints) -> NDArray[np.object_]:
    distinct, places = np.unique(days, return_inverse=True)
    return distinct.astype("datetime64[D]").astype(str).astype(object)[places]


def _times(seconds: Ints, offset: int) -> NDArray[np.object_]:
    distinct, places = np.unique(seconds, return_inverse=True)
    return np.array([_time(at, offset) for at in distinct.tolist()], object)[places]


@lru_cache(4096)
def _time(seconds: int, offset: int) -> str:
    minutes, second = divmod(seconds, 60)
    clock = dt.time(*divmod(minutes, 60), second, tzinfo=dt.timezone(offset * _SECOND))
    return f"T{clock.isoformat()}"
