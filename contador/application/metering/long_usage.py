"""Usage over a long time, such as a tenant's stay: only its first and last months are unpacked."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from contador.application.core.services import ReadView
from contador.application.metering.readings import UsageAsked, usages
from contador.domain.core.money import trimmed
from contador.domain.metering.curves import EXPORT_KWH, KVARH, KWH, from_millionths
from contador.projections.metering.monthly_usage import MonthTotals, settled_months
from contador.projections.metering.usage import Usage


class _Cut(NamedTuple):
    first: UsageAsked
    between: list[MonthTotals]
    last: UsageAsked


def long_usages(view: ReadView, asked: Sequence[UsageAsked]) -> dict[UsageAsked, Usage]:
    """The same answers as `usages` gives."""
    wholes = usages(view, list({(meter, None, None) for meter, _, _ in asked}))
    totals, parts = {}, []
    for key in asked:
        if (whole := wholes.get((key[0], None, None))) is None:
            continue
        if _holds(key, whole):
            totals[key] = whole
        else:
            parts.append(key)
    if not parts:
        return totals
    months = view.ask(settled_months, list({meter for meter, _, _ in parts}))
    cuts = {key: cut for key in parts if (cut := _cut(key, months[key[0]]))}
    ends = [end for cut in cuts.values() for end in (cut.first, cut.last)]
    unpacked = usages(view, [*ends, *(key for key in parts if key not in cuts)])
    for key in parts:
        if (cut := cuts.get(key)) is None:
            totals[key] = unpacked[key]
        elif joined := _joined(unpacked[cut.first], cut.between, unpacked[cut.last]):
            totals[key] = joined
    doubtful = [key for key in parts if key not in totals]
    return totals | usages(view, doubtful) if doubtful else totals


def _holds(asked: UsageAsked, whole: Usage) -> bool:
    _, start, end = asked
    if whole.start is None or whole.end is None:
        return True
    return (start is None or start <= whole.start.timestamp()) and (
        end is None or whole.end.timestamp() <= end
    )


def _cut(asked: UsageAsked, months: list[MonthTotals]) -> _Cut | None:
    meter, start, end = asked
    touched = [
        month
        for month in months
        if (start is None or start < month.end) and (end is None or month.start < end)
    ]
    if not (between := touched[1:-1]):
        return None
    return _Cut((meter, start, between[0].start), between, (meter, touched[-1].start, end))


def _joined(first: Usage, between: list[MonthTotals], last: Usage) -> Usage | None:
    """None unless the ends tell when it starts and stops, and which channels were read.

    A month's totals cannot, since a correction may have taken intervals or a channel away.
    """
    if not (first.intervals and last.intervals):
        return None
    energies: list[Decimal | None] = []
    for name in (KWH, KVARH, EXPORT_KWH):
        at_ends = [total for end in (first, last) if (total := getattr(end, name)) is not None]
        inside = [total for month in between if (total := getattr(month, name)) is not None]
        if inside and not at_ends:
            return None
        energies.append(trimmed(sum(at_ends, from_millionths(sum(inside)))) if at_ends else None)
    intervals = first.intervals + sum(month.intervals for month in between) + last.intervals
    return Usage(intervals, first.start, last.end, *energies)
