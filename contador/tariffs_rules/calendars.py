"""Which band each quarter-hour falls in, by season, kind of day and local time."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date, time
from functools import cached_property, lru_cache

from contador.domain.core.errors import Invalid
from contador.domain.core.messages import Message, message, suggest
from contador.domain.core.periods import DAY, Period, instant, midnight
from contador.tariffs_rules.conditions import TariffData, When
from contador.tariffs_rules.days import day_in

QUARTER_SECONDS = 900
_QUARTERS_A_DAY = 96
_DAY_KINDS = ("weekday", "saturday", "sunday")
_KIND_OF_WEEKDAY = ("weekday",) * 5 + ("saturday", "sunday")
_HOURS = re.compile(r"(\d\d?)(?::(00|15|30|45))?-(\d\d?)(?::(00|15|30|45))?")

# Each band's hours, such as {"punta": "10-14, 18-22:30"}.
Hours = dict[str, str]


class Season(TariffData, frozen=True, kw_only=True):
    """A season runs from each day in `starts` to the next season's, or in whole `months`.

    Holidays follow `sunday`. `weekend` stands for both days. Hours not named are `otherwise`.
    """

    starts: list[str] = []
    months: list[int] = []
    weekday: Hours = {}
    saturday: Hours | None = None
    sunday: Hours | None = None
    weekend: Hours = {}
    otherwise: str | None = None

    @property
    def name(self) -> Message:
        if self.starts:
            return message("rules.season.from", start=self.starts[0])
        if self.months:
            return message("rules.season.months", months=self.months)
        return message("rules.season.whole_year")

    def hours(self, kind: str) -> Hours:
        own: Hours | None = getattr(self, kind)
        return self.weekend if own is None else own

    @property
    def bands(self) -> set[str]:
        named = {band for kind in _DAY_KINDS for band in self.hours(kind)}
        return named | {self.otherwise} if self.otherwise else named

    def quarters(self, kind: str) -> list[str]:
        """The band of each quarter-hour of the clock, refusing an overlap or a gap."""
        where = message("rules.season.day", season=self.name, kind=kind)
        bands: list[str | None] = [None] * _QUARTERS_A_DAY
        for band, spans in self.hours(kind).items():
            for quarter in _quarters_of(spans, where):
                if bands[quarter]:
                    raise Invalid(
                        "rules.hour_in_two_bands",
                        where=where,
                        time=_clock(quarter),
                        first=bands[quarter],
                        second=band,
                    )
                bands[quarter] = band
        if self.otherwise is None and None in bands:
            raise Invalid("rules.hour_in_no_band", where=where, time=_clock(bands.index(None)))
        return [band or self.otherwise or "" for band in bands]


class Calendar(TariffData, frozen=True, kw_only=True, dict=True):
    """A year of seasons, for the contracts whose terms meet `when`."""

    seasons: list[Season]
    when: When = {}

    def season_on(self, day: date) -> Season:
        if not any(season.starts for season in self.seasons):
            return next(
                season for season in self.seasons if day.month in (season.months or [day.month])
            )
        begun = [
            (start, index)
            for index, season in enumerate(self.seasons)
            for rule in season.starts
            for year in (day.year - 1, day.year)
            if (start := day_in(rule, year)) and start <= day
        ]
        _, latest = max(begun)
        return self.seasons[latest]

    def bands_in(self, period: Period) -> set[str]:
        """The bands of every season that touches a period."""
        if period not in self._bands_in:
            seasons = {id(season): season for season in map(self.season_on, period.each_day())}
            self._bands_in[period] = {band for season in seasons.values() for band in season.bands}
        return self._bands_in[period]

    @cached_property
    def _bands_in(self) -> dict[Period, set[str]]:
        return {}

    def bands_of(self, period: Period, timezone: str, holidays: frozenset[date]) -> list[str]:
        """The band of each quarter-hour that passes in a period: 92 or 100 when clocks change."""
        return self._bands_of(period, timezone, holidays)

    @cached_property
    def _bands_of(self) -> Callable[[Period, str, frozenset[date]], list[str]]:
        return lru_cache(maxsize=64)(self._each_quarter)

    @cached_property
    def _tables(self) -> dict[tuple[int, str], list[str]]:
        """The quarter-hours of each season's kinds of day."""
        return {}

    def _each_quarter(self, period: Period, timezone: str, holidays: frozenset[date]) -> list[str]:
        tables, by_day = self._tables, {}
        for day in period.each_day():
            season = self.season_on(day)
            kind = "sunday" if day in holidays else _KIND_OF_WEEKDAY[day.weekday()]
            if (id(season), kind) not in tables:
                tables[id(season), kind] = season.quarters(kind)
            by_day[day] = tables[id(season), kind]
        at, bands = midnight(period.start, timezone), list[str]()
        for day, table in by_day.items():
            quarters = range(at, midnight(day + DAY, timezone), QUARTER_SECONDS)
            if _follow_the_clock(quarters, timezone):
                bands += table
            else:
                moments = (instant(quarter, timezone) for quarter in quarters)
                bands += [by_day[m.date()][m.hour * 4 + m.minute // 15] for m in moments]
            at += len(quarters) * QUARTER_SECONDS
        return bands

    def check(self, bands: Sequence[str]) -> None:
        """Refuse a gap or an overlap in the year or in a day, and name the place."""
        if self.seasons and all(season.starts and not season.months for season in self.seasons):
            self._check_starts()
        elif any(season.starts for season in self.seasons):
            raise Invalid("rules.seasons_mixed")
        else:
            self._check_months()
        for season in self.seasons:
            for kind in _DAY_KINDS:
                for band in set(season.quarters(kind)).difference(bands):
                    hint = suggest(band, bands)
                    raise Invalid(
                        "rules.unknown_band_in_season", season=season.name, band=band, hint=hint
                    )

    def _check_starts(self) -> None:
        rules = [rule for season in self.seasons for rule in season.starts]
        for year in range(2000, 2028):  # Weekdays repeat every 28 years.
            days = [day_in(rule, year) for rule in rules]
            for rule, day in zip(rules, days, strict=True):
                if day is None:
                    raise Invalid("rules.season_skips_a_year", rule=rule)
                if days.count(day) > 1:
                    raise Invalid("rules.seasons_start_together", day=day)

    def _check_months(self) -> None:
        counts = Counter(
            month for season in self.seasons for month in season.months or range(1, 13)
        )
        for month in set(counts).difference(range(1, 13)):
            raise Invalid("rules.not_a_month", month=month)
        for month in range(1, 13):
            if counts[month] != 1:
                raise Invalid(
                    "rules.month_in_many_seasons" if counts[month] else "rules.month_in_no_season",
                    month=message(f"rules.month.{month}"),
                    seasons=counts[month],
                )


def _follow_the_clock(quarters: range, timezone: str) -> bool:
    """Whether they are a day on which clocks do not change."""
    return (
        len(quarters) == _QUARTERS_A_DAY
        and instant(quarters[0], timezone).time() == time(0, 0)
        and instant(quarters[-1], timezone).time() == time(23, 45)
    )


def _quarters_of(spans: str, where: Message) -> list[int]:
    quarters: list[int] = []
    for span in spans.replace(" ", "").split(","):
        match = _HOURS.fullmatch(span)
        if not match:
            raise Invalid("rules.not_a_span_of_hours", where=where, span=span)
        hour, minute, end_hour, end_minute = map(int, match.groups(0))
        first, stop = hour * 4 + minute // 15, end_hour * 4 + end_minute // 15
        if not first < stop <= _QUARTERS_A_DAY:
            raise Invalid("rules.not_a_span_of_hours", where=where, span=span)
        quarters.extend(range(first, stop))
    return quarters


def _clock(quarter: int) -> str:
    return f"{quarter // 4:02d}:{quarter % 4 * 15:02d}"
