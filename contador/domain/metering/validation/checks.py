"""The checks. Each one only says what looks wrong, and changes nothing."""

from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from itertools import pairwise

import numpy as np

from contador.domain.core.money import ARITHMETIC, CENT, ONE, ZERO, round_half_up
from contador.domain.core.periods import Period, midnight, wall_clock
from contador.domain.metering.curves import KWH, MISSING, Curve, from_millionths, to_millionths
from contador.domain.metering.registers.events import channel_of
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.validation.estimates import marked
from contador.domain.metering.validation.events import ReadingCheck, Suspect
from contador.domain.metering.validation.scaling import BandsAt, RegisterAdvance
from contador.domain.metering.validation.settings import ValidationSettings


def gap(gaps: Sequence[tuple[int, int]], timezone: str) -> Suspect:
    start, end = gaps[0][0], gaps[-1][1]
    hours = sum(last - first for first, last in gaps) / 3600
    what = "A gap" if len(gaps) == 1 else f"{len(gaps):,} gaps"
    span = f"from {wall_clock(start, timezone)} to {wall_clock(end, timezone)}"
    return Suspect(ReadingCheck.GAP, start, end, ZERO, f"{what} of {hours:,.6g} h, {span}.")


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
            message = (
                f"{kwh:,f} kWh in the interval from {wall_clock(start, timezone)}, where the "
                f"day's third highest is {from_millionths(values[third]):,f}."
            )
            yield Suspect(ReadingCheck.SPIKE, start, int(curve.end[highest]), kwh, message)


def sums(
    curve: Curve,
    steps: Sequence[RegisterAdvance],
    bands_at: BandsAt,
    timezone: str,
    settings: ValidationSettings,
) -> Iterator[Suspect]:
    """The steps that a curve covers whole, but does not add up to."""
    for step in steps:
        values = curve.touching(step.start, step.end).channel(channel_of(step.register))
        if curve.gaps(step.start, step.end) or (values == MISSING).any():
            continue
        measured, doubt = step.measured(curve, bands_at)
        allowed = to_millionths(settings.sum_multipliers * step.multiplier) + doubt
        if abs(measured - step.advance) > allowed:
            total, span = from_millionths(measured), (step.start, step.end)
            message = (
                f"The intervals from {' to '.join(wall_clock(at, timezone) for at in span)} add up "
                f"to {total:,f}, and register {step.register} advanced "
                f"{from_millionths(step.advance):,f}."
            )
            yield Suspect(ReadingCheck.SUM, *span, total, message, step.register)


def falls(registers: Registers, start: int, end: int) -> Iterator[Suspect]:
    for name in registers.cumulative:
        for fall in registers.register(name).falls:
            if start < (at := fall.shown.at) <= end or fall.before.at < end < at:
                message = registers.describe(name, fall)
                yield Suspect(
                    ReadingCheck.FALL, fall.before.at, at, fall.shown.value, message, name
                )


def level(
    kwh: Decimal,
    period: Period,
    timezone: str,
    earlier: tuple[Decimal, Period] | None,
    settings: ValidationSettings,
) -> Iterator[Suspect]:
    """A live contract's use, if it is none or far from that of some earlier days."""
    span = period.instants(timezone)
    if not kwh:
        yield Suspect(ReadingCheck.ZERO, *span, kwh, f"No use from {period}, on a live contract.")
    elif earlier and earlier[0]:
        with localcontext(ARITHMETIC):
            daily, usual = kwh / period.days, earlier[0] / earlier[1].days
            percent = 100 * (kwh * earlier[1].days / (earlier[0] * period.days) - 1)
            message = (
                f"{round_half_up(daily, CENT):,f} kWh a day from {period}: "
                f"{round_half_up(abs(percent), ONE):,f}% {'above' if percent > 0 else 'below'} the "
                f"{round_half_up(usual, CENT):,f} from {earlier[1]}."
            )
        if abs(percent) > settings.high_low_percent:
            yield Suspect(
                ReadingCheck.HIGH if percent > 0 else ReadingCheck.LOW, *span, kwh, message
            )


def closed(kwh: Decimal, period: Period, timezone: str, contract: str) -> Iterator[Suspect]:
    if kwh:
        message = f"{kwh:,f} kWh from {period}, after contract {contract} had ended."
        yield Suspect(ReadingCheck.CLOSED, *period.instants(timezone), kwh, message)
