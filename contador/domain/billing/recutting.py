"""Which bills a contract's issued ones should be, now that its dates or its cycle may be others."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from contador.domain.billing.bills import PeriodBilled
from contador.domain.billing.cycles import Billable, Schedule
from contador.domain.core.periods import Period


class Recut(NamedTuple):
    """Consecutive live bills, and what should take their place. They stand or fall together."""

    claims: list[PeriodBilled]
    pieces: list[Billable]
    asked: Period | None = None


def recut(
    schedule: Schedule | None, claims: Sequence[PeriodBilled], asked: Mapping[str, Period]
) -> list[Recut]:
    """A bill whose dates were `asked` for keeps them, and the others follow the contract's periods.

    With no schedule there is no contract any more.
    """
    if schedule is None:
        return [Recut([claim], []) for claim in claims]
    kept: dict[str, list[Billable]] = {}
    for claim in (claim for claim in claims if claim.number in asked):
        taken = [other.period for other in claims if other is not claim]
        taken += [piece.days for pieces in kept.values() for piece in pieces]
        kept[claim.number] = _within_asked(schedule, claim, asked[claim.number], taken)
    fixed = [piece.days for pieces in kept.values() for piece in pieces]
    recuts: list[Recut] = []
    for claim in claims:
        pieces = (
            kept[claim.number]
            if claim.number in kept
            else _periods_over(schedule, claim.period, fixed)
        )
        if recuts and pieces and pieces[0] in recuts[-1].pieces:
            recuts[-1].claims.append(claim)
            recuts[-1].pieces.extend(pieces[1:])
        else:
            recuts.append(Recut([claim], pieces, asked.get(claim.number)))
    return recuts


def _within_asked(
    schedule: Schedule, claim: PeriodBilled, asked: Period, taken: list[Period]
) -> list[Billable]:
    """It may grow with its contract, but never into the days of another bill."""
    if (billable := schedule.of(asked)) is None:
        return []
    parts = billable.days.cut(end for period in taken for end in (period.start, period.until))
    own = (part for part in parts if part.clip(claim.period.start, claim.period.until))
    return [Billable(part, billable.cycle) for part in own]


def _periods_over(schedule: Schedule, days: Period, fixed: list[Period]) -> list[Billable]:
    pieces, day = [], days.start
    while (piece := schedule.next_unbilled(fixed, day)) and max(day, piece.days.start) < days.until:
        pieces.append(piece)
        day = piece.days.until
    return pieces
