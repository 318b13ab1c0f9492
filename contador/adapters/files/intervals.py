"""One meter's times, as its file has them, turned into intervals."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from contador.adapters.files.clocks import Clock
from contador.adapters.files.dates import DAY_SECONDS
from contador.adapters.files.layouts.base import (
    END_OFFSET,
    END_WALL,
    NUMBER,
    OFFSET,
    SUMMER,
    WALL,
    Columns,
    Form,
    ReadingOptions,
)
from contador.adapters.files.spacing import calendar_step, step_seconds
from contador.domain.core.errors import Invalid
from contador.domain.metering.curves import MISSING, Ints, Mask

_HOUR = 3600
_SAY_WHICH = "Say which they are, with --stamp end or --stamp start."


class Intervals(NamedTuple):
    """They are `inferred` if only the spacing of the rows gave their length."""

    start: Ints
    end: Ints
    inferred: bool = False


class IntervalBuilder:
    """`rows` is what a refusal gives as each row. `stored_step` asks the log about an instant."""

    def __init__(
        self,
        form: Form,
        options: ReadingOptions,
        clock: Clock | None,
        columns: Columns,
        rows: Ints,
        stored_step: Callable[[int], int | None],
    ) -> None:
        self._form, self._options, self._clock = form, options, clock
        self._columns, self._rows, self._stored_step = columns, rows, stored_step
        self._side = options.stamp or form.side

    def intervals(self) -> Intervals:
        wall = self._columns[WALL].copy()
        if not self._form.stamped:
            step = self._options.interval_seconds or 0
            first = self._instants(wall[:1], np.arange(1))[0] - step * (self._side == "end")
            start = first + step * np.arange(len(wall))
            return Intervals(start, start + step)
        if NUMBER in self._columns:
            return self._numbered(wall)
        return self._stated(wall) if END_WALL in self._columns else self._spaced(wall)

    def _stated(self, wall: Ints) -> Intervals:
        end_wall = self._columns[END_WALL].copy()
        late = (end_wall % DAY_SECONDS == 0) & (end_wall < wall) & (wall < end_wall + DAY_SECONDS)
        end_wall[late] += DAY_SECONDS
        # Some files give the last minute or second that an interval includes, as in 00:14.
        for tick in (1, 60):
            if not (wall % 300).any() and not ((end_wall + tick) % 300).any():
                end_wall += tick
        start = self._instants(wall)
        end = self._instants(end_wall, offsets=END_OFFSET)
        if self._clock and (self._columns.get(END_OFFSET, np.array(MISSING)) == MISSING).all():
            end = self._clock.first_after(start, end_wall)
        return Intervals(start, end)

    def _spaced(self, wall: Ints) -> Intervals:
        form, late = self._form, _late_midnights(wall)
        wall[late] += DAY_SECONDS
        if not self._side:
            self._guess_side(wall, len(late) > 0 or form.hour_24)
        direction = -1 if self._side == "end" else 1
        stamped = self._by_season(wall) if SUMMER in self._columns else None
        stamped = self._instants(wall) if stamped is None else stamped
        step = self._options.interval_seconds
        if not step and form.spanish and (len(wall) == 1 or (wall % DAY_SECONDS).any()):
            step = int(np.gcd(np.gcd.reduce(wall), _HOUR))
            step = step if step in (900, _HOUR) else None
        if not step and (midnights := calendar_step(wall, self._rows, direction)) is not None:
            other = self._instants(midnights)
            # A stated offset may not hold at the other end, but the neighbouring row's does.
            order = np.argsort(wall)
            neighbour = order[np.minimum(np.searchsorted(wall[order], midnights), len(wall) - 1)]
            other = np.where(wall[neighbour] == midnights, stamped[neighbour], other)
        else:
            length = step or step_seconds(stamped, self._rows) or self._stored_step(stamped[0])
            if not length:
                raise self._error(
                    0,
                    "The meter has one row, which does not show how long its interval is. "
                    "Give its end, or the length with --interval.",
                )
            other = stamped + direction * length
        start, end = (stamped, other) if direction == 1 else (other, stamped)
        return Intervals(start, end, inferred=not step)

    def _guess_side(self, wall: Ints, up_to_midnight: bool) -> None:
        form, midnight = self._form, wall % DAY_SECONDS == 0
        if form.spanish:
            self._side = "end"
            if "hour" in form.headers and midnight[wall.argmin()] and not up_to_midnight:
                raise self._error(
                    int(wall.argmin()),
                    f"The hours run from 00:00, so the times look like the starts of their "
                    f"intervals, though {form.layout} gives the ends. {_SAY_WHICH}",
                )
        elif up_to_midnight:
            raise self._error(
                int(midnight.argmax()),
                "Each day's rows run up to midnight, so the times look like the ends of their "
                f"intervals. {_SAY_WHICH}",
            )

    def _by_season(self, wall: Ints) -> Ints | None:
        summer = self._columns[SUMMER]
        usable = OFFSET not in self._columns and summer.min() != MISSING
        if not (self._clock and usable) or self._options.repeated_hour == "order":
            return None
        instants, wrong = self._clock.by_season(wall, summer)
        if wrong.any():
            row = int(wrong.argmax())
            raise self._error(
                row,
                f"{_shown(wall[row])} is marked as {'summer' if summer[row] else 'winter'} time, "
                f"which it was not in {self._clock.timezone}. To ignore the marks and go by the "
                "order of the rows, give --repeated-hour order.",
            )
        return instants

    def _numbered(self, day: Ints) -> Intervals:
        """Hours count from midnight, so a day has 23, 24 or 25. Some files follow the clock."""
        numbers = self._columns[NUMBER]
        kinds = len(np.unique(numbers))
        step = self._options.interval_seconds or (900 if kinds > 50 else _HOUR)
        usual = DAY_SECONDS // step
        if not (self._side or self._form.spanish or numbers.min() == 0 or numbers.max() >= usual):
            raise self._error(
                0, f"The hours may be the starts or the ends of their intervals. {_SAY_WHICH}"
            )
        from_zero = self._side == "start" or (not self._side and numbers.min() == 0)
        ordinal = numbers + from_zero
        days, firsts, of_row = np.unique(day, return_index=True, return_inverse=True)
        dawn, dusk = (self._instants(each, firsts) for each in (days, days + DAY_SECONDS))
        slots, end = (dusk - dawn) // step, dawn[of_row] + ordinal * step
        self._side = "end"
        for index in np.flatnonzero(slots != usual):
            rows = np.flatnonzero(of_row == index)
            last, repeats = ordinal[rows].max(), len(np.unique(ordinal[rows])) < len(rows)
            short = slots[index] < usual
            if (last == usual) if short else (last <= usual and (repeats or from_zero)):
                end[rows] = self._instants(day[rows] + ordinal[rows] * step, rows)
        if (beyond := end > dusk[of_row]).any():
            row = int(beyond.argmax())
            raise self._error(
                row,
                f"{_shown(day[row])[:10]} has {slots[of_row[row]]} intervals of {step // 60} "
                f"minutes, and none is number {numbers[row]}. For another length, give --interval.",
                field="hour",
            )
        return Intervals(end - step, end)

    def _instants(self, wall: Ints, rows: Ints | None = None, *, offsets: str = OFFSET) -> Ints:
        """`rows` are those that the times belong to, if not all."""
        rows = np.arange(len(wall)) if rows is None else rows
        field = "time" if offsets == OFFSET else "end"
        stated = self._columns.get(offsets)
        offset = np.full(len(wall), MISSING) if stated is None else stated[rows]
        local: Mask = offset == MISSING
        if not local.any():
            return wall - offset
        if not self._clock:
            raise self._error(
                rows[local.argmax()],
                "The time has no zone, and its meter has no contract to give one. "
                "Name the file's zone with --timezone, as in --timezone America/Mexico_City.",
                field,
            )
        instants, skipped = self._clock.instants(wall, ends=self._side == "end")
        if (skipped := skipped & local).any():
            raise self._error(
                rows[skipped.argmax()],
                f"{_shown(wall[skipped.argmax()])} never happened in {self._clock.timezone}: the "
                "clocks skipped it. If the file is in another zone, such as UTC, name it with "
                "--timezone.",
                field,
            )
        return np.where(local, instants, wall - offset)

    def _error(self, row: int, message: str, field: str = "time") -> Invalid:
        return Invalid(message, field=field, row=int(self._rows[row]))


def _shown(wall: int) -> str:
    return str(np.datetime64(int(wall), "s"))[:16].replace("T", " ")


def _late_midnights(wall: Ints) -> Ints:
    """Rows where a logger ended a day with 00:00 and the date of the day just ended."""
    if np.sign(np.diff(wall)).sum() < 0:
        return len(wall) - 1 - _late_midnights(wall[::-1])
    rows = np.flatnonzero(wall[2:] < wall[1:-1]) + 2
    expected = 2 * wall[rows - 1] - wall[rows - 2]
    late: Ints = rows[(wall[rows] % DAY_SECONDS == 0) & (expected == wall[rows] + DAY_SECONDS)]
    return late
