"""Lays a meter's intervals on a tariff's calendar. Meters read alike share the work."""

from dataclasses import dataclass
from typing import Any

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
_MOST_KNOWN = 250


@dataclass(frozen=True, slots=True, eq=False)
class BandLayout:
    """Intervals gathered into windows of at least a quarter-hour, each in one cell.

    A cell is a band of a stretch, numbered `stretch * bands + band`. `firsts` is each window's
    first interval, or None if each interval is a window. `runs` is the first window of each row
    of them that share a cell and a length. `runs_by_cell` puts those in order of their cells, and
    `cell_firsts` is where each cell that has any time begins in that order.
    """

    stretches: list[Period]
    bands: int
    cells: NDArray[np.uint32]
    firsts: Ints | None
    seconds: Ints
    runs: Ints
    runs_by_cell: Ints
    cell_firsts: Ints
    bands_present: list[list[str]]
    demand_minutes: int | None

    def windows(self, values: Ints) -> Ints:
        return values if self.firsts is None else np.add.reduceat(values, self.firsts)

    def by_cell(self, of_runs: NDArray[Any], combine: np.ufunc = np.add) -> NDArray[Any]:
        """Values for each run, along the last axis, as values for each cell that has any time."""
        return combine.reduceat(of_runs[..., self.runs_by_cell], self.cell_firsts, axis=-1)


def layout_of(plan: Plan, curve: Curve, meter: Text) -> BandLayout:
    """The layout for a curve that has been cut to the plan's period.

    One serves every curve that has the same intervals and calendar.
    """
    supply, intervals = plan.supply, (curve.start.tobytes(), curve.end.tobytes())
    known, key = supply.known_layouts, (plan.layout_key, len(curve))
    layout: BandLayout
    laid, layout = known.get(key, (None, None))
    if laid != intervals:
        timezone = supply.terms[TIMEZONE]
        _check_cover(curve, supply.period, timezone, meter)
        if len(known) >= _MOST_KNOWN:
            known.clear()
        layout = _lay(plan, curve, timezone, meter)
        known[key] = intervals, layout
    return layout


def _lay(plan: Plan, curve: Curve, timezone: str, meter: Text) -> BandLayout:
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
    runs = np.flatnonzero(np.diff(cells, prepend=-1) | np.diff(seconds, prepend=0))
    runs_by_cell, used = np.argsort(cells[runs]), set(cells[runs].tolist())
    return BandLayout(
        stretches=period.cut(cuts),
        bands=bands,
        cells=cells.astype(np.uint32),
        firsts=None if len(firsts) == len(curve) else firsts,
        seconds=seconds,
        runs=runs,
        runs_by_cell=runs_by_cell,
        cell_firsts=np.flatnonzero(np.diff(cells[runs][runs_by_cell], prepend=-1)),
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
