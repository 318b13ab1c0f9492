"""Lays a meter's intervals on a tariff's calendar. Meters read alike share the work."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from contador.domain.core.errors import Invalid, MissingReadings
from contador.domain.core.messages import Text
from contador.domain.core.periods import Period, midnight, wall_clock
from contador.domain.metering.curves import Curve, Ints
from contador.domain.metering.quantities import ALL
from contador.tariffs_rules.calendars import QUARTER_SECONDS
from contador.tariffs_rules.plan import Plan
from contador.tariffs_rules.quarter_bands import QuarterBands
from contador.tariffs_rules.terms import TIMEZONE

_LONGEST_DEMAND_SECONDS = 3600


@dataclass(frozen=True, slots=True, eq=False)
class BandLayout:
    """Intervals gathered into windows of at least a quarter-hour, each in one cell.

    A cell is a band of a stretch, numbered `stretch * bands + band`. `firsts` is each window's
    first interval, or None if each interval is a window. `runs` is the first window of each row
    of them that share a cell and a length.
    """

    stretches: list[Period]
    bands: int
    cells: NDArray[np.uint32]
    firsts: Ints | None
    seconds: Ints
    runs: Ints
    bands_present: list[list[str]]
    demand_minutes: int | None

    def windows(self, values: Ints) -> Ints:
        return values if self.firsts is None else np.add.reduceat(values, self.firsts)


class BandLayouts:
    """Makes layouts, and reuses one for each curve that has the same intervals and calendar."""

    def __init__(self) -> None:
        self._known: dict[object, tuple[bytes, bytes, BandLayout]] = {}

    def of(self, plan: Plan, curve: Curve, meter: Text) -> BandLayout:
        """The layout for a curve that has been cut to the plan's period."""
        supply, starts, ends = plan.supply, curve.start.tobytes(), curve.end.tobytes()
        key = (id(supply.calendar), plan.layout_key, len(starts))
        if key in self._known:
            known_starts, known_ends, layout = self._known[key]
            if known_starts == starts and known_ends == ends:
                return layout
        timezone = supply.terms[TIMEZONE]
        _check_cover(curve, supply.period, timezone, meter)
        layout = self._lay(plan, curve, timezone, meter)
        self._known[key] = starts, ends, layout
        return layout

    def _lay(self, plan: Plan, curve: Curve, timezone: str, meter: Text) -> BandLayout:
        period = plan.supply.period
        firsts = np.flatnonzero(curve.start % QUARTER_SECONDS == 0)
        start = curve.start[firsts]
        end = np.append(start[1:], curve.end[-1])

        if plan.supply.bands and plan.supply.calendar is None:
            raise Invalid("rules.no_calendar", tariff=plan.supply.tariff)
        quarters = QuarterBands([plan.supply], timezone)
        if (straddles := quarters.straddled(start, end)).any():
            at = straddles.argmax()
            raise Invalid(
                "rules.reading_straddles_bands",
                meter=meter,
                first=wall_clock(start[at], timezone),
                last=wall_clock(end[at], timezone),
                tariff=plan.supply.tariff,
            )

        # Where one reading spans a cut, as a monthly one does, the stretches stay joined.
        cuts = {days.start: midnight(days.start, timezone) for days in plan.stretches}
        cuts = {day: at for day, at in cuts.items() if at in start}
        stretch = np.searchsorted(list(cuts.values()), start, "right") - 1
        bands = len(plan.supply.bands) or 1
        longest = int((seconds := end - start).max())
        cells, names = stretch * bands + quarters.at(start), plan.supply.bands or [ALL]
        used = set(cells.tolist())
        return BandLayout(
            stretches=period.cut(cuts),
            bands=bands,
            cells=cells.astype(np.uint32),
            firsts=None if len(firsts) == len(curve) else firsts,
            seconds=seconds,
            runs=np.flatnonzero(np.diff(cells, prepend=-1) | np.diff(seconds, prepend=0)),
            bands_present=[
                [name for band, name in enumerate(names) if index * bands + band in used]
                for index in range(len(cuts))
            ],
            demand_minutes=longest // 60 if longest <= _LONGEST_DEMAND_SECONDS else None,
        )


def _check_cover(curve: Curve, period: Period, timezone: str, meter: Text) -> None:
    start, end = period.instants(timezone)
    if gaps := curve.gaps(start, end):
        first, last = (wall_clock(at, timezone) for at in gaps[0])
        raise MissingReadings(
            "rules.gaps_in_readings" if len(gaps) > 1 else "rules.gap_in_readings",
            meter=meter,
            first=first,
            last=last,
            others=len(gaps) - 1,
            start=period.start,
            until=period.until,
        )
    for edge, at in ((start, 0), (end, -1)):
        if curve.start[at] < edge < curve.end[at]:
            raise MissingReadings(
                "rules.reading_straddles_period",
                meter=meter,
                first=wall_clock(curve.start[at], timezone),
                last=wall_clock(curve.end[at], timezone),
                period=period,
            )
    if start % QUARTER_SECONDS or end % QUARTER_SECONDS:
        raise Invalid("rules.days_off_the_quarter_hour", timezone=timezone, period=period)
