"""The checks. Each one only says what looks wrong, and changes nothing."""

from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from itertools import pairwise

import numpy as np

from contador.domain.core.messages import message
from contador.domain.core.money import ARITHMETIC, CENT, ONE, ZERO, round_half_up
from contador.domain.core.periods import Period, midnight, wall_clock
from contador.domain.metering.curves import KWH, MISSING, Curve, from_millionths, to_millionths
from contador.domain.metering.registers.advances import RegisterAdvance
from contador.domain.metering.registers.events import channel_of
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.validation.estimates import marked
from contador.domain.metering.validation.events import ReadingCheck, Suspect
from contador.domain.metering.validation.scaling import BandsAt, interval_total
from contador.domain.metering.validation.settings import ValidationSettings


def gap(gaps: Sequence[tuple[int, int]], timezone: str) -> Suspect:
    start, end = gaps[0][0], gaps[-1][1]
    hours = sum(last - first for first, last in gaps) / 3600
    text = message(
        "metering.check.gap",
        count=len(gaps),
        hours=Decimal(f"{hours:.6g}"),
        start=wall_clock(start, timezone),
        end=wall_clock(end, timezone),
    )
    return Suspect(ReadingCheck.GAP, start, end, ZERO, text)


def spikes(
    curve: Curve, period: Period, timezone: str, settings: ValidationSettings
) -> Iterator[Suspect]:
    """Each day's highest interval, if it is a measured one and far above the third highest."""
    midnights = [midnight(day, timezone) for day in (*period.each_day(), period.until)]
    bounds = curve.start.searchsorted(midnights)
    values, seconds, estimated = curve.channels[KWH], curve.end - curve.start, marked(curve)
    for first, stop in pairwise(bounds):
        if stop - first < 3:
            continue
        third, _, highest = first + np.argsort(values[first:stop] / seconds[first:stop])[-3:]
        # Intervals may differ in length, so it is their powers that are compared.
        top = int(values[highest]) * int(seconds[third])
        usual = int(values[third]) * int(seconds[highest])
        if top - usual > settings.spike_ratio * usual and not estimated[highest]:
            start, kwh = int(curve.start[highest]), from_millionths(values[highest])
            text = message(
                "metering.check.spike",
                kwh=kwh,
                start=wall_clock(start, timezone),
                third=from_millionths(values[third]),
            )
            yield Suspect(ReadingCheck.SPIKE, start, int(curve.end[highest]), kwh, text)


def sums(
    curve: Curve,
    steps: Sequence[RegisterAdvance],
    bands_at: BandsAt,
    timezone: str,
    settings: ValidationSettings,
) -> Iterator[Suspect]:
    """The registers' advances that a curve covers whole, but does not add up to."""
    for step in steps:
        values = curve.touching(step.start, step.end).channel(channel_of(step.register))
        if curve.gaps(step.start, step.end) or (values == MISSING).any():
            continue
        measured, doubt = interval_total(curve, step, bands_at)
        allowed = to_millionths(settings.sum_multipliers * step.multiplier) + doubt
        if abs(measured - step.advance) > allowed:
            yield sum_suspect(step, measured, timezone)


def sum_suspect(step: RegisterAdvance, measured: int, timezone: str) -> Suspect:
    total = from_millionths(measured)
    text = message(
        "metering.check.sum",
        start=wall_clock(step.start, timezone),
        end=wall_clock(step.end, timezone),
        total=total,
        register=step.register,
        advance=from_millionths(step.advance),
    )
    return Suspect(ReadingCheck.SUM, step.start, step.end, total, text, step.register)


def falls(registers: Registers, start: int, end: int) -> Iterator[Suspect]:
    for name in registers.cumulative:
        for fall in registers.register(name).falls:
            if start < (at := fall.reading.at) <= end or fall.before.at < end < at:
                text = registers.describe(name, fall)
                yield Suspect(ReadingCheck.FALL, fall.before.at, at, fall.reading.value, text, name)


def level(
    kwh: Decimal,
    period: Period,
    timezone: str,
    earlier: tuple[Decimal, Period] | None,
    settings: ValidationSettings,
) -> Iterator[Suspect]:
    """A live contract's use, if it is none or far from that of earlier days that had some."""
    span = period.instants(timezone)
    if not kwh:
        yield Suspect(ReadingCheck.ZERO, *span, kwh, message("metering.check.zero", period=period))
        return
    if earlier is None:
        return
    earlier_kwh, earlier_days = earlier
    with localcontext(ARITHMETIC):
        percent = 100 * (kwh * earlier_days.days / (earlier_kwh * period.days) - 1)
        text = message(
            "metering.check.high" if percent > 0 else "metering.check.low",
            daily_kwh=round_half_up(kwh / period.days, CENT),
            period=period,
            percent=round_half_up(abs(percent), ONE),
            usual_kwh=round_half_up(earlier_kwh / earlier_days.days, CENT),
            earlier=earlier_days,
        )
    if abs(percent) > settings.high_low_percent:
        yield Suspect(ReadingCheck.HIGH if percent > 0 else ReadingCheck.LOW, *span, kwh, text)


def closed(kwh: Decimal, period: Period, timezone: str, contract: str) -> Iterator[Suspect]:
    if kwh:
        text = message("metering.check.closed", kwh=kwh, period=period, contract=contract)
        yield Suspect(ReadingCheck.CLOSED, *period.instants(timezone), kwh, text)
