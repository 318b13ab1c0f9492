"""Lays a meter's intervals on a tariff's calendar. Meters read alike share the work."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from contador.domain.core.errors import Invalid, MissingReadings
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
    def __init__(self) -> None:
        self._grids: dict[object, tuple[bytes, bytes, BandLayout]] = {}

    def of(self, plan: Plan, curve: Curve, meter: str) -> BandLayout:
        """The grid for a curve that has been cut to the plan's period."""
        supply, starts, ends = plan.supply, curve.start.tobytes(), curve.end.tobytes()
        key = (id(supply.calendar), plan.layout, len(starts))
        if (known := self._grids.get(key)) and known[0] == starts and known[1] == ends:
            return known[2]
        timezone = supply.terms[TIMEZONE]
        _check_cover(curve, supply.period, timezone, meter)
        grid = self._lay(plan, curve, timezone, meter)
        self._grids[key] = starts, ends, grid
        return grid

    def _lay(self, plan: Plan, curve: Curve, timezone: str, meter: str) -> BandLayout:
        period = plan.supply.period
        firsts = np.flatnonzero(curve.start % QUARTER_SECONDS == 0)
        start = curve.start[firsts]
        end = np.append(start[1:], curve.end[-1])

        if plan.supply.bands and plan.supply.calendar is None:
            raise Invalid(
                f"{plan.supply.tariff} does not say when its bands are, so it cannot price a "
                "curve. Give it a calendar with: contador tariffs publish FILE"
            )
        quarters = QuarterBands([plan.supply], timezone)
        if (straddles := quarters.straddled(start, end)).any():
            at = straddles.argmax()
            raise Invalid(
                f"The reading of meter {meter} from {wall_clock(start[at], timezone)} to "
                f"{wall_clock(end[at], timezone)} lies in more than one band of "
                f"{plan.supply.tariff}, so it cannot be priced."
            )

        # Where one reading spans a cut, as a monthly one does, the stretches stay joined.
        cuts = {each.start: midnight(each.start, timezone) for each in plan.stretches}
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


def estimating(period: Period) -> str:
    return f"contador estimate --from {period.start} --until {period.until} --reason TEXT"


def _check_cover(curve: Curve, period: Period, timezone: str, meter: str) -> None:
    start, end = period.instants(timezone)
    if gaps := curve.gaps(start, end):
        first, last = (wall_clock(each, timezone) for each in gaps[0])
        others = f", and {len(gaps) - 1:,} more after it" if len(gaps) > 1 else ""
        raise MissingReadings(
            f"Meter {meter} has a gap in its readings from {first} to {last}{others}. "
            f"Add them with contador import readings, or estimate them with: {estimating(period)}"
        )
    for edge, at in ((start, 0), (end, -1)):
        if curve.start[at] < edge < curve.end[at]:
            raise MissingReadings(
                f"The reading of meter {meter} from {wall_clock(curve.start[at], timezone)} to "
                f"{wall_clock(curve.end[at], timezone)} lies only partly in {period}."
            )
    if start % QUARTER_SECONDS or end % QUARTER_SECONDS:
        raise Invalid(f"Days in {timezone} did not start on a quarter-hour in {period}.")
