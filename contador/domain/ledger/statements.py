"""What entries add up to: a statement for a customer, and a journal for an accountant."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import ROUND_FLOOR, Decimal

from msgspec import Struct, field

from contador.domain.billing.bills import opposite
from contador.domain.core.markets import market_with
from contador.domain.core.money import CENT, NOTHING, ONE
from contador.domain.ledger.entries import DEPOSITS, Entry, Kind, balance_of, total


class StatementLine(Struct, frozen=True):
    entry: Entry
    balance: Decimal


class Statement(Struct, frozen=True, kw_only=True):
    """An account's entries by day. A balance is positive when the customer owes.

    An end that is None is open. `payable` and `deposit` are those at the close.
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
    """One side of an entry. The rows of an entry share its position."""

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
    account: str, currency: str, entries: Sequence[Entry], start: date | None, until: date | None
) -> Statement:
    known = [entry for entry in entries if entry.day < (until or date.max)]
    opening = balance = balance_of(entry for entry in known if entry.day < (start or date.min))
    lines = []
    for entry in sorted(known, key=lambda entry: (entry.day, entry.position)):
        if entry.day >= (start or date.min):
            balance = total((balance, entry.amount))
            lines.append(StatementLine(entry, balance))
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


def journal_rows(entries: Iterable[Entry]) -> Iterator[JournalRow]:
    for entry in entries:
        for name, amount in entry.postings.items():
            debit, credit = sides(amount)
            yield JournalRow(
                position=entry.position,
                day=entry.day,
                kind=entry.kind,
                reference=entry.reference,
                account=entry.account,
                ledger_account=name,
                debit=debit,
                credit=credit,
                currency=entry.currency,
                reason=entry.reason,
            )


def trial_rows(entries: Iterable[Entry]) -> list[TrialRow]:
    """Each ledger account's balance. Currencies are never added together."""
    sums: dict[tuple[str, str], Decimal] = {}
    for entry in entries:
        for name, amount in entry.postings.items():
            key = entry.currency, name
            sums[key] = total((sums.get(key, NOTHING), amount))
    return [TrialRow(*key, *sides(amount)) for key, amount in sorted(sums.items())]


def sides(amount: Decimal) -> tuple[Decimal, Decimal]:
    """A signed amount as a debit and a credit."""
    return max(NOTHING, amount), max(NOTHING, opposite(amount))
