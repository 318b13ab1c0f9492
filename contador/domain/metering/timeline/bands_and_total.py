"""Sets a channel's bands beside its register for all hours, which need not be read together.

Each checks the other, and the one that was read more often says when the other advanced. Both are
given as advances for all hours, in the order of time.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from contador.domain.metering.curves import Ints
from contador.domain.metering.registers.advances import RegisterAdvance
from contador.domain.metering.timeline.remainders import Span, without
from contador.domain.metering.validation.scaling import apportion

# The use in each part of some time.
Shape = dict[Span, int]


class Excess(NamedTuple):
    """Some time in all of which one side counted `less` than the other did in all or a part."""

    span: Span
    less: int
    more: int
    multiplier: Decimal


def excesses(own: Sequence[RegisterAdvance], others: Sequence[RegisterAdvance]) -> Iterator[Excess]:
    """Where `own` counted more than the others leave room for. Estimates prove nothing."""
    for advance in own:
        around = _touching(others, advance.start, advance.end)
        if not around or any(other.estimated for other in around):
            continue
        span = around[0].start, around[-1].end
        if all(before.end == after.start for before, after in pairwise(around)):
            less, more = _sum(around), _sum(_real_within(own, *span))
            if more > less:
                yield Excess(span, less, more, advance.multiplier)


def less_outdated(
    totals: list[RegisterAdvance], sums: Sequence[RegisterAdvance]
) -> list[RegisterAdvance]:
    """The total's last estimates give way to bands that were really read since, and cover them."""
    last_read = max((total.end for total in totals if not total.estimated), default=totals[0].start)
    if not any(last_read < summed.end and not summed.estimated for summed in sums):
        return totals
    covered = [(summed.start, summed.end) for summed in sums]
    return [a for a in totals if a.end <= last_read or without([(a.start, a.end)], covered)]


def shape_of(whole: RegisterAdvance, others: Sequence[RegisterAdvance]) -> Shape:
    """It is empty unless the others were read within the advance's time.

    What they leave of the advance is shared over the time that they do not cover.
    """
    inside = _real_within(others, whole.start, whole.end)
    shape = {(advance.start, advance.end): advance.advance for advance in inside}
    if gaps := without([(whole.start, whole.end)], shape):
        seconds = _seconds(gaps)
        left = max(whole.advance - _sum(inside), 0)
        shape |= zip(gaps, apportion(left, seconds, seconds).tolist(), strict=True)
    return dict(sorted(shape.items())) if len(shape) > 1 else {}


def is_made_of(whole: RegisterAdvance, others: Sequence[RegisterAdvance], slack: int) -> bool:
    """Whether real advances of the others cover just its time, and add up to it."""
    inside = _real_within(others, whole.start, whole.end)
    gaps = without([(whole.start, whole.end)], ((part.start, part.end) for part in inside))
    return not gaps and abs(whole.advance - _sum(inside)) <= slack


def divided(advances: list[RegisterAdvance], shapes: Mapping[Span, Shape]) -> list[RegisterAdvance]:
    """Each one that has a shape becomes parts in proportion to it, which add up exactly."""
    parts = []
    for advance in advances:
        if not (shape := shapes.get(span := (advance.start, advance.end))):
            parts.append(advance)
            continue
        shares = apportion(advance.advance, np.array([*shape.values()]), _seconds([*shape]))
        parts += [
            advance._replace(start=start, end=end, advance=share, part_of=span)
            for (start, end), share in zip(shape, shares.tolist(), strict=True)
        ]
    return parts


def _touching(
    advances: Sequence[RegisterAdvance], start: int, end: int
) -> Sequence[RegisterAdvance]:
    first = bisect_right(advances, start, key=attrgetter("end"))
    return advances[first : bisect_left(advances, end, key=attrgetter("start"))]


def _real_within(
    advances: Sequence[RegisterAdvance], start: int, end: int
) -> list[RegisterAdvance]:
    touching = _touching(advances, start, end)
    return [a for a in touching if start <= a.start and a.end <= end and not a.estimated]


def _sum(advances: Sequence[RegisterAdvance]) -> int:
    return sum(advance.advance for advance in advances)


def _seconds(spans: Sequence[Span]) -> Ints:
    return np.array([end - start for start, end in spans], np.int64)
