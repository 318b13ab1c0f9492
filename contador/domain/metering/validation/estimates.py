"""The values used: what was measured, with estimates wherever nothing better has arrived."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from contador.domain.core.events import Event, Recorded
from contador.domain.core.messages import Message, message
from contador.domain.metering.blocks import pack, unpack
from contador.domain.metering.curves import ESTIMATED, Curve, Mask
from contador.domain.metering.validation.events import (
    EstimateRule,
    EstimatesDiscarded,
    ReadingsEstimated,
)


class EstimatedIntervals(NamedTuple):
    """Intervals that one rule gave. They are `scaled` if they add up to a register."""

    curve: Curve
    rule: EstimateRule
    scaled: bool = False
    position: int = 0

    def only(self, rows: Mask) -> "EstimatedIntervals":
        return self._replace(curve=self.curve[rows])

    def event(self, meter: str, measured: Curve) -> ReadingsEstimated:
        raw = measured[measured.overlaps(self.curve)]
        return ReadingsEstimated(
            meter=meter,
            block=pack(self.curve),
            rule=self.rule,
            scaled=self.scaled,
            raw=pack(raw) if len(raw) else None,
        )


class EffectiveCurve(NamedTuple):
    """A meter's measured intervals, the estimates that stand over them, and the events of both."""

    measured: Curve
    estimates: list[EstimatedIntervals]
    positions: list[int]

    @property
    def curve(self) -> Curve:
        """The values used. The channel `ESTIMATED` marks ours and their source's alike."""
        if not self.estimates:
            return self.measured
        estimated = Curve.joined([estimate.curve for estimate in self.estimates])
        marks = {ESTIMATED: np.ones(len(estimated), np.int64)}
        return self.measured.overlaid(
            Curve(estimated.start, estimated.end, estimated.channels | marks)
        )

    def without(self, other: Curve) -> "EffectiveCurve":
        estimates = (estimate.only(~estimate.curve.overlaps(other)) for estimate in self.estimates)
        measured = self.measured[~self.measured.overlaps(other)]
        return EffectiveCurve(
            measured, [estimate for estimate in estimates if len(estimate.curve)], self.positions
        )


def standing_estimates(
    measured: Curve, history: Iterable[Recorded[Event]], start: int, end: int
) -> list[EstimatedIntervals]:
    standing: list[EstimatedIntervals] = []
    for recorded in history:
        if isinstance(fact := recorded.event, ReadingsEstimated) and fact.block.touches(start, end):
            curve = unpack(fact.block).touching(start, end)
            newer = measured[~same_intervals(measured, unpack(fact.raw))] if fact.raw else measured
            standing = [earlier.only(~earlier.curve.overlaps(curve)) for earlier in standing]
            estimate = EstimatedIntervals(curve, fact.rule, fact.scaled, recorded.position)
            standing.append(estimate.only(~curve.overlaps(newer)))
        elif isinstance(fact, EstimatesDiscarded):
            standing = [
                earlier.only((earlier.curve.start < fact.start) | (earlier.curve.start >= fact.end))
                for earlier in standing
            ]
    return [estimate for estimate in standing if len(estimate.curve)]


def same_intervals(curve: Curve, other: Curve) -> Mask:
    """Which of a curve's intervals the other has too, with the same values."""
    if not len(other):
        return np.zeros(len(curve), np.bool_)
    twins = other[np.minimum(other.start.searchsorted(curve.start), len(other) - 1)]
    same: Mask = (twins.start == curve.start) & (twins.end == curve.end)
    for name in {*curve.channels, *other.channels} - {ESTIMATED}:
        same &= twins.channel(name) == curve.channel(name)
    same &= marked(twins) == marked(curve)
    return same


def marked(curve: Curve) -> Mask:
    return curve.channel(ESTIMATED) > 0


def estimate_notes(meter: str, used: EffectiveCurve) -> list[Message]:
    """What a bill says of the values in it that were not measured."""
    groups: dict[str, list[Curve]] = {}
    for estimate in used.estimates:
        edited = estimate.rule is EstimateRule.EDIT
        code = "metering.note.intervals_edited" if edited else "metering.note.intervals_estimated"
        groups.setdefault(code, []).append(estimate.curve)
    if ESTIMATED in used.measured.channels:
        theirs = used.measured[marked(used.measured)]
        for estimate in used.estimates:
            theirs = theirs[~theirs.overlaps(estimate.curve)]
        groups["metering.note.intervals_estimated_by_source"] = [theirs]
    joined = {code: Curve.joined(curves) for code, curves in groups.items()}
    return [
        message(code, meter=meter, count=len(curve), kwh=curve.total())
        for code, curve in joined.items()
        if len(curve)
    ]
