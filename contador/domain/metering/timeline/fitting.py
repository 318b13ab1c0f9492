"""Sets a meter's curve between its register readings, which are the fixed points."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from contador.domain.core.messages import Message, message
from contador.domain.metering.curves import (
    EXPORT_KWH,
    KWH,
    MISSING,
    Curve,
    from_millionths,
    to_millionths,
)
from contador.domain.metering.registers.advances import (
    RegisterAdvance,
    advances_of,
    band_registers,
    filled_in,
    summed_bands,
)
from contador.domain.metering.registers.events import channel_of
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.service_periods import ServicePeriod
from contador.domain.metering.timeline.bands_and_total import (
    Shape,
    divided,
    excesses,
    is_made_of,
    less_outdated,
    shape_of,
)
from contador.domain.metering.timeline.remainders import Remainder, Span
from contador.domain.metering.validation.checks import sum_suspect
from contador.domain.metering.validation.reviews import Reviews
from contador.domain.metering.validation.scaling import BandsAt, apportion, in_band, interval_total

_HOUR_SECONDS, _TWO_DAYS_SECONDS = 3600, 2 * 86400


class Banding(NamedTuple):
    """Whether energy is wanted by band, and the band of an instant if the tariff has a calendar."""

    wanted: bool = False
    bands_at: BandsAt = None


class Contradiction(NamedTuple):
    start: int
    end: int
    message: Message


class FittedMeter:
    """A meter's curve, and what its registers leave beyond it, during one stay at a supply point.

    A curve that agrees with its registers, to `tolerance` of their units, is kept as it is, since
    it is finer than a dial. One that does not is a contradiction. It is then scaled to them,
    unless the review of that very difference has been accepted.
    """

    def __init__(
        self,
        stay: ServicePeriod,
        timezone: str,
        registers: Registers,
        curve: Curve,
        reviews: Reviews,
        *,
        banding: Banding,
        tolerance: Decimal,
    ) -> None:
        self.stay, self.timezone, self.registers, self.curve = stay, timezone, registers, curve
        self.banding, self._reviews, self._tolerance = banding, reviews, tolerance
        self.remainders: dict[str, list[Remainder]] = {}
        self.contradictions: list[Contradiction] = []
        # The advances to which the curve was scaled, and the acceptances that prevented it.
        self.scaled: list[RegisterAdvance] = []
        self.accepted: list[tuple[RegisterAdvance, int]] = []
        channels = sorted({*map(channel_of, registers.cumulative)}, key=lambda name: name != KWH)
        for channel in channels:
            advances = self._advances(channel)
            if channel == KWH and len(self.curve):
                self._drop_coarse_intervals(advances)
            fitted = (self._fit(advance) for advance in self._comparable(channel, advances))
            self.remainders[channel] = [remainder for remainder in fitted if remainder]

    def read(self, channel: str) -> Curve:
        """The intervals that have a channel."""
        values = self.curve.channel(channel)
        return self.curve if channel == KWH else self.curve[values != MISSING]

    def bands_make_total(self, remainders: list[Remainder]) -> bool:
        """Whether the bands' advances behind some remainders add up to the all-hours register's."""
        totals = {(a.start, a.end): a.advance for a in advances_of(self.registers, KWH)}
        for advance, _, _ in remainders if totals else ():
            span = advance.start, advance.end
            totals[span] = totals.get(span, -1) - advance.advance
        return bool(totals) and not any(totals[advance[1:3]] for advance, _, _ in remainders)

    def _advances(self, channel: str) -> list[RegisterAdvance]:
        """Those of the bands or of all hours, as wanted, and the others only where those lack."""
        names = band_registers(self.registers, channel)
        bands = [advance for name in names for advance in advances_of(self.registers, name)]
        whole = advances_of(self.registers, channel)
        if not (whole and bands):
            return whole or bands
        sums = summed_bands(bands, names)
        if channel == KWH:
            self.contradictions += self._against_total(sums, whole, len(names))
        if self.banding.wanted:
            return divided(filled_in(bands, whole), self._shapes(channel, sums, whole))
        whole = less_outdated(whole, sums)
        shapes = self._shapes(channel, whole, sums)
        # Bands that agree with the total, and are finer, are kept as they are, as a curve is.
        whole = [
            total
            for total in whole
            if (total.start, total.end) not in shapes
            or not is_made_of(total, sums, len(names) * self._allowed(total.multiplier))
        ]
        return divided(filled_in(whole, bands), shapes)

    def _shapes(
        self, channel: str, wanted: list[RegisterAdvance], others: list[RegisterAdvance]
    ) -> dict[Span, Shape]:
        """Where no curve says when the wanted registers advanced, the others' readings may."""
        return {
            (whole.start, whole.end): shape
            for whole in wanted
            if (shape := shape_of(whole, others))
            and not len(self.read(channel).touching(whole.start, whole.end))
        }

    def _against_total(
        self, sums: list[RegisterAdvance], totals: list[RegisterAdvance], bands: int
    ) -> Iterator[Contradiction]:
        found = {excess: (excess.more, excess.less) for excess in excesses(sums, totals)}
        found |= {excess: (excess.less, excess.more) for excess in excesses(totals, sums)}
        for ((start, end), less, more, multiplier), (summed, total) in sorted(found.items()):
            if more - less > bands * self._allowed(multiplier):
                text = message(
                    "metering.bands_contradict_total",
                    meter=self.stay.meter,
                    start=self.registers.when(start),
                    end=self.registers.when(end),
                    bands=from_millionths(summed),
                    total=from_millionths(total),
                )
                yield Contradiction(start, end, text)

    def _drop_coarse_intervals(self, advances: list[RegisterAdvance]) -> None:
        """Where the registers say more than the intervals do, they alone count."""
        curve, seconds = self.curve, self.curve.end - self.curve.start
        wanted, bands_at = self.banding
        coarse = seconds > (_TWO_DAYS_SECONDS if not wanted else _HOUR_SECONDS if bands_at else 0)
        if not coarse.any():
            return
        real = [a for a in advances if not a.estimated and (not wanted or a.register != KWH)]
        starts, ends = np.array(sorted({(a.start, a.end) for a in real}), np.int64).reshape(-1, 2).T
        between_readings = Curve(starts, ends, {})
        dropped = np.zeros(len(curve), np.bool_)
        for row in np.flatnonzero(coarse & curve.overlaps(between_readings)):
            span = int(curve.start[row]), int(curve.end[row])
            holds_reading = len(between_readings.touching(*span)) > 1
            dropped[row] = (wanted or holds_reading) and not between_readings.gaps(*span)
        self.curve = curve[~dropped]

    def _comparable(self, channel: str, advances: list[RegisterAdvance]) -> list[RegisterAdvance]:
        """With no calendar to put a curve in bands, it is set beside the bands' sum."""
        read = self.read(channel)
        if self.banding.bands_at or not len(read):
            return advances
        beside = [
            a for a in advances if a.register != channel and len(read.touching(a.start, a.end))
        ]
        names = band_registers(self.registers, channel)
        return [a for a in advances if a not in beside] + summed_bands(beside, names)

    def _fit(self, advance: RegisterAdvance) -> Remainder | None:
        channel = channel_of(advance.register)
        read = self.read(channel).touching(advance.start, advance.end) if len(self.curve) else None
        if read is None or not len(read):
            return Remainder(advance, advance.advance)
        # All of the interval in which a meter was put in or taken out is its own.
        first, last = np.maximum(read.start, self.stay.start), np.minimum(read.end, self.stay.end)
        measured, doubt = interval_total(
            Curve(first, last, read.channels), advance, self.banding.bands_at
        )
        gaps, left = read.gaps(advance.start, advance.end), advance.advance - measured
        excess = -left if gaps else abs(left)
        if (
            excess > self._allowed(advance.multiplier) + doubt
            and not advance.estimated
            and channel in (KWH, EXPORT_KWH)
        ):
            self._settle(advance, measured)
            left = 0
        return Remainder(advance, max(left, 0), gaps) if gaps else None

    def _allowed(self, multiplier: Decimal) -> int:
        return to_millionths(self._tolerance * multiplier)

    def _settle(self, advance: RegisterAdvance, measured: int) -> None:
        suspect = sum_suspect(advance, measured, self.timezone)
        if accepted := self._reviews.accepting(suspect):
            self.accepted.append((advance, accepted.position))
            return
        text = message("metering.curve_contradicts", meter=self.stay.meter, cause=suspect.message)
        self.contradictions.append(Contradiction(advance.start, advance.end, text))
        curve, channel = self.curve, channel_of(advance.register)
        values, middles = curve.channel(channel).copy(), (curve.start + curve.end) // 2
        middles = np.clip(middles, self.stay.start, self.stay.end - 1)
        rows = np.flatnonzero(
            (advance.start <= middles) & (middles < advance.end) & (values != MISSING)
        )
        if len(rows) and len(rows := rows[in_band(curve[rows], advance, self.banding.bands_at)]):
            values[rows] = apportion(advance.advance, values[rows], (curve.end - curve.start)[rows])
            self.curve = Curve(curve.start, curve.end, curve.channels | {channel: values})
            self.scaled.append(advance)
