"""Days, half-open periods of days, and the instants at which they start."""

from calendar import monthrange
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, timedelta
from functools import cache, lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo, available_timezones

from msgspec import Struct, field

from contador.domain.core.errors import Invalid

DAY = timedelta(days=1)
FIRST_YEAR, LAST_YEAR = 1970, 2199
MOST_DAYS_AHEAD = 60
# Instants before and after all others.
ALWAYS, NEVER = -(2**62), 2**62
_FIRST_ZONE_SECONDS = 14 * 3600


class Period(Struct, frozen=True, order=True):
    """`start` is the first day in the period and `until` the first day after it."""

    start: date = field(name="from")
    until: date

    @classmethod
    def checked(cls, start: date, until: date) -> "Period":
        check_day(start, field="from")
        check_day(until, field="until")
        if until <= start:
            raise Invalid("core.period_reversed", start=start, until=until, field="until")
        return cls(start, until)

    @property
    def days(self) -> int:
        return (self.until - self.start).days

    @property
    def last_day(self) -> date:
        return self.until - DAY

    def __str__(self) -> str:
        return f"{self.start} until {self.until}"

    def each_day(self) -> Iterator[date]:
        return (self.start + DAY * offset for offset in range(self.days))

    def clip(self, start: date, until: date | None) -> "Period | None":
        """The days shared with another span, which may have no end."""
        first, stop = max(self.start, start), min(self.until, until or self.until)
        return Period(first, stop) if first < stop else None

    def cut(self, days: Iterable[date]) -> list["Period"]:
        """The pieces left by cutting before each of the days that falls inside."""
        inside = sorted({day for day in days if self.start < day < self.until})
        return [Period(*ends) for ends in pairwise([self.start, *inside, self.until])]

    def month_starts(self) -> list[date]:
        """The first days of months that begin inside the period."""
        days, day = [], add_months(self.start.replace(day=1), 1)
        while day < self.until:
            days.append(day)
            day = add_months(day, 1)
        return days

    def instants(self, timezone: str) -> tuple[int, int]:
        return midnight(self.start, timezone), midnight(self.until, timezone)


def check_day(day: date, *, field: str | None = None) -> date:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise Invalid(
            "core.day_out_of_range", day=day, first=FIRST_YEAR, last=LAST_YEAR, field=field
        )
    return day


def check_not_far_ahead(day: date, today: date, *, field: str) -> date:
    """A bill or a payment may be dated somewhat ahead. Further off, the date is mistyped."""
    if (day - today).days > MOST_DAYS_AHEAD:
        raise Invalid("core.too_far_ahead", day=day, today=today, most=MOST_DAYS_AHEAD, field=field)
    return day


def local_day(now: datetime, timezone: str) -> date:
    return now.astimezone(zone(timezone)).date()


def days_in_month(day: date) -> int:
    return monthrange(day.year, day.month)[1]


def add_months(day: date, months: int) -> date:
    """The same day of another month, or that month's last day if it is shorter."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def zone(name: str) -> ZoneInfo:
    if name not in _zone_names():
        raise Invalid("core.not_a_zone", name=name, field="timezone")
    return ZoneInfo(name)


@cache
def _zone_names() -> frozenset[str]:
    # "localtime" is whatever the machine is set to, so a bill in it could not be replayed.
    return frozenset(available_timezones() - {"localtime", "Factory"})


@lru_cache(maxsize=4096)
def midnight(day: date, timezone: str) -> int:
    """The first instant of a local day, in seconds since the epoch."""
    return int(datetime(day.year, day.month, day.day, tzinfo=ZoneInfo(timezone)).timestamp())


def before_any_midnight(day: date) -> int:
    """An instant at which a day has not begun in any time zone."""
    return midnight(day, "UTC") - _FIRST_ZONE_SECONDS - 1


def day_before(at: int) -> date:
    """A day that has begun in every time zone by an instant, which may be `ALWAYS` or `NEVER`."""
    if at <= 0:
        return date.min
    return date.max if at > midnight(date(LAST_YEAR, 12, 31), "UTC") else instant(at).date() - DAY


def instant(seconds: int, timezone: str | None = None) -> datetime:
    return datetime.fromtimestamp(int(seconds), ZoneInfo(timezone) if timezone else UTC)


def wall_clock(seconds: int, timezone: str | None = None) -> str:
    """An instant as a message shows it."""
    moment = instant(seconds, timezone)
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


def read_instant(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise Invalid("core.not_an_instant", text=text) from None
    if moment.tzinfo is None:
        raise Invalid("core.instant_needs_offset", text=text)
    check_day(moment.date())
    return moment


def position_or_instant(text: str) -> int | datetime:
    if text.isascii() and text.isdigit() and len(text) < 19:
        return int(text)
    try:
        return read_instant(text)
    except Invalid as error:
        raise Invalid("core.not_position_or_instant", cause=error) from None
