"""The monthly use of a transformer's meters, from which the classes of any months follow."""

from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np
from msgspec import Struct

from contador.domain.core.messages import Message
from contador.domain.core.periods import ALWAYS, DAY, Period, add_months, instant
from contador.domain.grid.losses.classes import CustomerClasses, classify
from contador.domain.metering.spreading import Floats
from contador.domain.metering.timeline.remainders import Span


class Place(Struct, frozen=True, array_like=True):
    """The days on which a meter was a customer, and its `absences` on the days of exchanges."""

    days: list[Period]
    absences: list[Span]


class RegisterState(Struct, frozen=True, array_like=True):
    """A meter's cumulative registers, the `end` of their last advance, and their last oddity."""

    names: list[str]
    end: int
    odd_until: int = ALWAYS


class MeterMonths(Struct, frozen=True, array_like=True):
    """`use` is in millionths of a kWh, for each month that the `span` of its readings touches."""

    place: Place
    span: Span | None = None
    first_month: int = 0
    use: list[int | None] = []
    registers: RegisterState | None = None

    def use_in(self, first: int, stop: int) -> list[int | None]:
        skipped = first - self.first_month
        padded = [None] * -skipped + self.use[max(skipped, 0) :]
        return (padded + [None] * (stop - first - len(padded)))[: stop - first]


class TransformerMonths(Struct, frozen=True):
    timezone: str
    notices: list[Message]
    meters: dict[str, MeterMonths]

    @property
    def is_divisible(self) -> bool:
        """Whether some months by themselves have the same use as they have among all the others."""
        return all(
            meter.registers.odd_until == ALWAYS
            for meter in self.meters.values()
            if meter.registers and meter.place.days
        )

    def classes(self, start: date | None = None, until: date | None = None) -> CustomerClasses:
        read = days_read((meter.span for meter in self.meters.values()), self.timezone)
        if not (bounds := month_bounds(read, start, until)):
            return classify_known([], [], np.empty((0, 0)))
        first, stop = month_number(bounds[0]), month_number(bounds[-1])
        customers = {
            name: meter.use_in(first, stop)
            for name, meter in self.meters.items()
            if any(days.start < bounds[-1] and bounds[0] < days.until for days in meter.place.days)
        }
        use = np.array(list(customers.values()), np.float64).reshape(-1, stop - first)
        return classify_known(list(customers), bounds, use)


def classify_known(meters: Sequence[str], bounds: Sequence[date], use: Floats) -> CustomerClasses:
    """A month at either end in which nobody has a level is no part of the history."""
    known = np.flatnonzero(~np.isnan(use).all(axis=0))
    kept = slice(known[0], known[-1] + 1) if len(known) else slice(0)
    return classify(meters, [day.isoformat()[:7] for day in bounds[:-1][kept]], use[:, kept])


def days_read(spans: Iterable[Span | None], timezone: str) -> Period | None:
    if not (read := [span for span in spans if span]):
        return None
    first, last = min(start for start, _ in read), max(end for _, end in read) - 1
    return Period(instant(first, timezone).date(), instant(last, timezone).date() + DAY)


def month_bounds(read: Period | None, start: date | None, until: date | None) -> list[date]:
    """The starts of the months that some days touch within a range, and the end of the last."""
    if not (days := read and read.clip(start or date.min, until)):
        return []
    return [days.start.replace(day=1), *days.month_starts(), month_after(days.last_day)]


def month_after(day: date) -> date:
    return add_months(day.replace(day=1), 1)


def month_number(day: date) -> int:
    return day.year * 12 + day.month - 1


def month_start(number: int) -> date:
    return date(number // 12, number % 12 + 1, 1)
