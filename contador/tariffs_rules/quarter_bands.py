"""The band that an instant or an interval lies in: for bills, estimates and charts alike."""

from collections.abc import Sequence

import numpy as np

from contador.domain.metering.curves import Ints, Mask
from contador.tariffs_rules.calendars import QUARTER_SECONDS
from contador.tariffs_rules.supply import Supply

NO_BAND = ""


class QuarterBands:
    """The band of each quarter-hour of some consecutive supplies, as an index into `names`.

    The first supply's bands come first, in its tariff's order. With no calendar it is `NO_BAND`.
    """

    def __init__(self, supplies: Sequence[Supply], timezone: str) -> None:
        self._start = supplies[0].period.instants(timezone)[0]
        self.names = [*dict.fromkeys(band for supply in supplies for band in supply.bands), NO_BAND]
        quarters: list[str] = []
        for supply in supplies:
            if supply.calendar:
                quarters += supply.calendar.bands_of(supply.period, timezone, supply.holidays)
            else:
                start, end = supply.period.instants(timezone)
                quarters += [NO_BAND] * ((end - start) // QUARTER_SECONDS)
        index = {name: number for number, name in enumerate(self.names)}
        self._bands = np.fromiter(map(index.__getitem__, quarters), np.int64, len(quarters))

    def at(self, instants: Ints) -> Ints:
        return self._bands[self._quarter(instants)]

    def straddled(self, start: Ints, end: Ints) -> Mask:
        """Whether each interval lies in more than one band."""
        changes = np.concatenate(([0], np.cumsum(self._bands[1:] != self._bands[:-1])))
        straddled: Mask = changes[self._quarter(start)] != changes[self._quarter(end - 1)]
        return straddled

    def _quarter(self, instants: Ints) -> Ints:
        return (instants - self._start) // QUARTER_SECONDS
