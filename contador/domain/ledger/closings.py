"""Closing the books: once a day is closed, nothing more is booked on it."""

from bisect import bisect_left
from collections.abc import Iterable
from datetime import date
from itertools import accumulate
from typing import cast

from contador.domain.core.errors import Conflict, Invalid
from contador.domain.core.events import Bearing, Event, Recorded, event

CLOSINGS = "books/closings"


@event("books.closed")
class BooksClosed(Event, frozen=True):
    """`until` is the first day that stays open."""

    bears_on = Bearing.NO_BILL

    until: date

    @property
    def stream(self) -> str:
        return CLOSINGS


class Closings:
    """How far the books are closed, now or before a position in the log."""

    def __init__(self, history: Iterable[Recorded[Event]]) -> None:
        closings = [r for r in history if isinstance(r.event, BooksClosed)]
        self._positions = [recorded.position for recorded in closings]
        untils = (cast(BooksClosed, recorded.event).until for recorded in closings)
        # The first open day after none of them, after one, and so on.
        self._open_from = list(accumulate(untils, max, initial=date.min))

    @property
    def first_open_day(self) -> date | None:
        return self._open_from[-1] if self._positions else None

    def booking_day(self, day: date, position: int) -> date:
        """An entry's own day, or the first that was open when it was recorded."""
        return max(day, self._open_from[bisect_left(self._positions, position)])

    def close(self, until: date, today: date) -> BooksClosed:
        if self.first_open_day and until <= self.first_open_day:
            raise Conflict("ledger.closed_already", until=self.first_open_day, field="until")
        if until > today:
            raise Invalid("ledger.closing_ahead", until=until, today=today, field="until")
        return BooksClosed(until=until)
