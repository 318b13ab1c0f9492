"""A meter's curve as bills use it, with what was measured beside each estimate."""

from collections.abc import Sequence
from decimal import Decimal
from enum import StrEnum, auto
from typing import NamedTuple

from contador.adapters.log.curves import CurveRequest
from contador.adapters.log.estimates import effective_curves
from contador.adapters.log.store import LogView
from contador.domain.core.errors import Invalid
from contador.domain.metering.curves import EXPORT_KWH, KVARH, KWH, MISSING, Curve, from_millionths
from contador.domain.metering.validation.estimates import EffectiveCurve, marked
from contador.domain.metering.validation.events import EstimateRule

LONGEST_DAYS, MOST_INTERVALS = 366, 50_000


class Quality(StrEnum):
    MEASURED = auto()
    SOURCE_ESTIMATE = auto()
    ESTIMATED = auto()
    EDITED = auto()


class Interval(NamedTuple):
    """An interval as bills use it. `position` is that of the event which estimated or edited it."""

    start: int
    end: int
    kwh: Decimal
    kvarh: Decimal | None
    export_kwh: Decimal | None
    raw_kwh: Decimal | None
    quality: Quality
    rule: EstimateRule | None = None
    scaled: bool = False
    position: int | None = None


def marked_curves(log: LogView, wanted: Sequence[CurveRequest]) -> list[list[Interval]]:
    for request in wanted:
        check_span(request.start, request.end)
    return [intervals_of(used, used.curve) for used in effective_curves(log, wanted)]


def check_span(start: int, end: int) -> None:
    if not 0 < end - start <= LONGEST_DAYS * 86400 + 3600:
        raise Invalid("metering.span_too_long", most=LONGEST_DAYS, field="until")


def intervals_of(used: EffectiveCurve, curve: Curve) -> list[Interval]:
    """`curve` is the values used, as a timeline may have scaled them to the registers."""
    measured = used.measured
    if len(curve) > MOST_INTERVALS:
        raise Invalid("metering.too_many_intervals", most=MOST_INTERVALS, field="until")
    raw = dict(zip(measured.start.tolist(), measured.channels[KWH].tolist(), strict=True))
    estimates = {
        at: estimate for estimate in used.estimates for at in estimate.curve.start.tolist()
    }
    columns = (curve.start, curve.end, marked(curve), *map(curve.channel, (KWH, KVARH, EXPORT_KWH)))
    intervals = []
    for start, end, flagged, kwh, *others in zip(
        *(column.tolist() for column in columns), strict=True
    ):
        kvarh, export, was = map(_value, (*others, raw.get(start, MISSING)))
        quality = Quality.SOURCE_ESTIMATE if flagged else Quality.MEASURED
        interval = Interval(start, end, from_millionths(kwh), kvarh, export, was, quality)
        if was is not None and was != interval.kwh:
            interval = interval._replace(
                quality=Quality.ESTIMATED, rule=EstimateRule.REGISTERS, scaled=True
            )
        if estimate := estimates.get(start):
            quality = Quality.EDITED if estimate.rule is EstimateRule.EDIT else Quality.ESTIMATED
            interval = interval._replace(
                quality=quality,
                rule=estimate.rule,
                scaled=estimate.scaled,
                position=estimate.position,
            )
        intervals.append(interval)
    return intervals


def _value(millionths: int) -> Decimal | None:
    return None if millionths == MISSING else from_millionths(millionths)
