"""What entries add up to: a statement for a customer, and a journal for an accountant."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import ROUND_FLOOR, Decimal

from msgspec import Struct, field, structs

from contador.domain.billing.bills import opposite
from contador.domain.core.markets import market_with
from contador.domain.core.money import CENT, NOTHING, ONE
from contador.domain.core.periods import DAY
from contador.domain.ledger.entries import DEPOSITS, Entry, Kind, balance_of, total
from contador.domain.ledger.receivables import Receivables
from contador.domain.ledger.totals import Totals


class StatementLine(Struct, frozen=True):
    entry: Entry
    balance: Decimal


class Statement(Struct, frozen=True, kw_only=True):
    """An account's entries by the day that they are booked on.

    A balance is positive when the customer owes. An end that is None is open. `payable` and
    `deposit` are those at the close.
    """

    account: str
    currency: str
    start: date | None = field(name="from")
    until: date | None
    opening: Decimal
    lines: list[StatementLine]
    closing: Decimal
    payable: Decimal
    deposit: Decimal


class JournalRow(Struct, frozen=True, kw_only=True):
    """One side of an entry. The rows of an entry share its position.

    `day` is the one that it is booked on, and `dated` its own, which is earlier if that was closed.
    """

    position: int
    day: date
    kind: Kind
    reference: str
    account: str
    ledger_account: str
    debit: Decimal
    credit: Decimal
    currency: str
    reason: str | None
    dated: date


class TrialRow(Struct, frozen=True):
    currency: str
    ledger_account: str
    debit: Decimal
    credit: Decimal


def payable(balance: Decimal, currency: str) -> Decimal:
    """What to pay of a balance: all of it, or whole pesos where the cents carry over."""
    if balance <= 0:
        return NOTHING
    if market_with(currency).carries_cents:
        return balance.quantize(ONE, ROUND_FLOOR).quantize(CENT)
    return balance


def deposit_held(entries: Iterable[Entry]) -> Decimal:
    return opposite(balance_of(entries, DEPOSITS))


def statement(
    account: str,
    currency: str,
    entries: Sequence[Entry],
    start: date | None,
    until: date | None,
    *,
    today: date,
) -> Statement:
    """With no end, it has what counts today."""
    known = [e for e in entries if e.booked < until] if until else _counted(entries, today)
    opening = balance = balance_of(entry for entry in known if entry.booked < (start or date.min))
    lines, first_dues = [], Receivables(entries).parts.first_dues
    for entry in sorted(known, key=lambda entry: (entry.booked, entry.position)):
        if entry.booked >= (start or date.min):
            balance = total((balance, entry.amount))
            shown = structs.replace(entry, due=first_dues.get(entry.position, entry.due))
            lines.append(StatementLine(shown, balance))
    return Statement(
        account=account,
        currency=currency,
        start=start,
        until=until,
        opening=opening,
        lines=lines,
        closing=balance,
        payable=payable(balance, currency),
        deposit=deposit_held(known),
    )


def last_day_summed(start: date | None, until: date | None, today: date) -> date:
    """The last day of which a statement needs only the sum."""
    if start is None or start == date.min:
        return date.min
    return start - DAY if until else min(start - DAY, today)


def _counted(entries: Sequence[Entry], today: date) -> list[Entry]:
    """What followed from a credit note counts with it, even if that is dated ahead."""
    notes = {entry.reference for entry in entries if entry.kind is Kind.CREDIT_NOTE}
    counted = {entry.reference for entry in entries if entry.counts_on(today)}
    return [
        entry
        for entry in entries
        if entry.counts_on(today)
        or (entry.follows in notes and entry.write_off in counted and entry.reverses is None)
    ]


def journal_rows(entries: Iterable[Entry]) -> Iterator[JournalRow]:
    for entry in entries:
        for name, amount in entry.postings.items():
            debit, credit = sides(amount)
            yield JournalRow(
                position=entry.position,
                day=entry.booked,
                kind=entry.kind,
                reference=entry.reference,
                account=entry.account,
                ledger_account=name,
                debit=debit,
                credit=credit,
                currency=entry.currency,
                reason=entry.reason,
                dated=entry.day,
            )


def trial_rows(totals: Totals) -> list[TrialRow]:
    """Each ledger account's balance. Currencies are never added together."""
    return [
        TrialRow(currency, name, *sides(amount))
        for currency, balances in sorted(totals.balances.items())
        for name, amount in sorted(balances.items())
    ]


def sides(amount: Decimal) -> tuple[Decimal, Decimal]:
    """A signed amount as a debit and a credit."""
    return max(NOTHING, amount), max(NOTHING, opposite(amount))
