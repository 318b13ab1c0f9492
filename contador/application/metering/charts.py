"""A meter's curve as bills use it, with what was measured beside each estimate."""

from collections.abc import Sequence
from enum import StrEnum, auto
from typing import NamedTuple

import numpy as np

from contador.adapters.log.curves import CurveRequest
from contador.adapters.log.estimates import effective_curves
from contador.adapters.log.store import LogView
from contador.domain.core.errors import Invalid
from contador.domain.metering.curves import (
    KWH,
    MISSING,
    Curve,
    Ints,
)
from contador.domain.metering.validation.estimates import EffectiveCurve, marked
from contador.domain.metering.validation.events import EstimateRule

LONGEST_DAYS, MOST_INTERVALS = 366, 50_000
RAW_KWH, PROVENANCE = "raw_kwh", "provenance"


class Quality(StrEnum):
    MEASURED = auto()
    SOURCE_ESTIMATE = auto()
    ESTIMATED = auto()
    EDITED = auto()


class Provenance(NamedTuple):
    """Where an interval's values came from. `position` is the event that estimated or edited it."""

    quality: Quality
    rule: EstimateRule | None = None
    scaled: bool = False
    position: int | None = None


_MEASURED, _BY_ITS_SOURCE = Provenance(Quality.MEASURED), Provenance(Quality.SOURCE_ESTIMATE)
_TO_REGISTERS = Provenance(Quality.ESTIMATED, EstimateRule.REGISTERS, scaled=True)


class MarkedCurve(NamedTuple):
    """Intervals as bills use them.

    The channel `RAW_KWH` has what was measured, and `PROVENANCE` an index into `provenances`.
    """

    curve: Curve
    provenances: list[Provenance]

    @classmethod
    def joined(cls, parts: Sequence["MarkedCurve"]) -> "MarkedCurve":
        curves, provenances = [], list[Provenance]()
        for curve, own in parts:
            moved = {PROVENANCE: curve.channel(PROVENANCE) + len(provenances)}
            curves.append(Curve(curve.start, curve.end, curve.channels | moved))
            provenances += own
        return cls(Curve.joined(curves), provenances)

    def unmeasured(self) -> Curve:
        is_unmeasured = np.array([source != _MEASURED for source in self.provenances], np.bool_)
        return self.curve[is_unmeasured[self.curve.channel(PROVENANCE)]]


def marked_curves(log: LogView, wanted: Sequence[CurveRequest]) -> list[MarkedCurve]:
    for request in wanted:
        check_span(request.start, request.end)
    return [mark(used, used.curve) for used in effective_curves(log, wanted)]


def check_span(start: int, end: int) -> None:
    if not 0 < end - start <= LONGEST_DAYS * 86400 + 3600:
        raise Invalid("metering.span_too_long", most=LONGEST_DAYS, field="until")


def mark(used: EffectiveCurve, curve: Curve) -> MarkedCurve:
    """`curve` is the values used, as a timeline may have scaled them to the registers."""
    if len(curve) > MOST_INTERVALS:
        raise Invalid("metering.too_many_intervals", most=MOST_INTERVALS, field="until")
    raw_kwh = np.full(len(curve), MISSING)
    rows, measured_rows = _same_starts(curve, used.measured)
    raw_kwh[rows] = used.measured.channels[KWH][measured_rows]

    provenances = [_MEASURED, _BY_ITS_SOURCE, _TO_REGISTERS]
    sources = np.where(marked(curve), provenances.index(_BY_ITS_SOURCE), 0)
    was_scaled = (raw_kwh != MISSING) & (raw_kwh != curve.channels[KWH])
    sources[was_scaled] = provenances.index(_TO_REGISTERS)
    for estimate in used.estimates:
        quality = Quality.EDITED if estimate.rule is EstimateRule.EDIT else Quality.ESTIMATED
        rows, _ = _same_starts(curve, estimate.curve)
        sources[rows] = len(provenances)
        provenances.append(Provenance(quality, estimate.rule, estimate.scaled, estimate.position))
    channels = curve.channels | {RAW_KWH: raw_kwh, PROVENANCE: sources}
    return MarkedCurve(Curve(curve.start, curve.end, channels), provenances)


def _same_starts(curve: Curve, other: Curve) -> tuple[Ints, Ints]:
    """The rows, in each curve, of the intervals that start when one of the other's does."""
    rows = curve.start.searchsorted(other.start)
    other_rows = np.flatnonzero(rows < len(curve))
    other_rows = other_rows[curve.start[rows[other_rows]] == other.start[other_rows]]
    return rows[other_rows], other_rows
