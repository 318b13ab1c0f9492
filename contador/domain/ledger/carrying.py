"""Puts away what is settled of an account's entries, and carries the rest forward."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from msgspec import structs

from contador.domain.ledger.brought_forward import BroughtForward, start_of
from contador.domain.ledger.entries import DEPOSITS, RECEIVABLE, Entry, Kind, balance_of
from contador.domain.ledger.follow_ups import are_posted
from contador.domain.ledger.parts import DebtPart, written_off_on
from contador.domain.ledger.receivables import Receivables
from contador.domain.ledger.settling import Settlement

# An account with more debts and credits open than this would store them over and over.
MOST_CARRIED = 200


def carried_forward(entries: Sequence[Entry], version: int, digest: bytes) -> BroughtForward | None:
    """What stands for entries that end with a movement, given its version and hash.

    There is none while a write-back or a recovery is due and not posted.
    """
    receivables = Receivables(entries)
    if not are_posted(receivables.follow_ups, entries):
        return None
    settlement, live = receivables.settlement(), receivables.parts.live()
    # The newest debt is kept though credit has settled it, since its payment may yet name it.
    kept = {part.debt.position for part in live if settlement.outstanding[part] or part is live[-1]}
    parts = [_bare_part(part) for part in live if part.debt.position in kept]
    credits = _credits_left(receivables.credits, settlement, kept)
    if len(parts) + len(credits) > MOST_CARRIED:
        return None
    start, last = start_of(entries), entries[-1]
    reach = max(entry.booked for entry in entries)
    write_offs = {name: receivables.write_offs[name] for part in parts for name in part.written_off}
    bills = (part.debt.reference for part in parts if part.debt.kind is Kind.BILL)
    cancelled = [e.period.until for e in entries if e.kind is Kind.CREDIT_NOTE and e.period]
    return BroughtForward(
        position=last.position,
        recorded_at=last.recorded_at,
        account=last.account,
        kind=Kind.ADJUSTMENT,
        day=reach,
        booked=reach,
        reference="",
        currency=last.currency,
        postings={name: balance_of(entries, name) for name in (RECEIVABLE, DEPOSITS)},
        market=next((entry.market for entry in reversed(entries) if entry.market), None),
        version=version,
        hash=digest,
        parts=parts,
        credits=credits,
        write_offs=[_bare(entry, entry.amount) for _, entry in sorted(write_offs.items())],
        stands_for={number: receivables.parts.stands_for[number] for number in bills},
        aliases={name: same for name, same in receivables.aliases.items() if name != same},
        last_credit_day=receivables.last_credit_day,
        cancelled_until=max([start.cancelled_until if start else date.min, *cancelled]),
        had_write_off=bool(receivables.write_offs or (start and start.had_write_off)),
        is_written_off=bool(written_off_on(live) or (start and start.is_written_off)),
    )


def _credits_left(credits: list[Entry], settlement: Settlement, kept: set[int]) -> list[Entry]:
    """Each less what it gave to the debts that are not kept."""
    left = {credit.position: credit.amount for credit in credits}
    for part, shares in settlement.settled.items():
        if part.debt.position not in kept:
            for credit, amount in shares:
                left[credit.position] += amount
    return [_bare(credit, left[credit.position]) for credit in credits if left[credit.position]]


def _bare_part(part: DebtPart) -> DebtPart:
    written_off = {name: amount for name, amount in part.written_off.items() if amount}
    return replace(part, debt=_bare(part.debt, part.debt.amount), written_off=written_off)


def _bare(entry: Entry, amount: Decimal) -> Entry:
    return structs.replace(entry, postings={RECEIVABLE: amount}, period=None, debts={}, reason=None)
