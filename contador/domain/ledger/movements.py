"""A movement of money as a user asks for it, and the rules that it must meet."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import cast

from msgspec import Struct, structs

from contador.domain.core.errors import Conflict, Invalid, ReasonRequired
from contador.domain.core.events import Event, Recorded
from contador.domain.core.money import CENT, NOTHING
from contador.domain.core.names import identifier
from contador.domain.core.periods import check_day
from contador.domain.ledger.debts import allocate, standing_entries
from contador.domain.ledger.entries import (
    DEPOSITS,
    SIDES,
    WRITE_OFFS,
    Entry,
    EntryPosted,
    Kind,
    balance_of,
)
from contador.domain.ledger.statements import deposit_held

# These cannot exceed what the account has, and take all of it by default.
_LIMITED = (Kind.REFUND, Kind.DEPOSIT_RELEASE, Kind.WRITE_OFF)


class Movement(Struct, frozen=True, kw_only=True):
    """Only an adjustment may be negative, which lowers the debt. `currency` is a check."""

    kind: Kind
    account: str
    amount: Decimal | None = None
    day: date | None = None
    reference: str | None = None
    bill: str | None = None
    currency: str | None = None

    def checked(self, *, reason: str | None) -> "Movement":
        if self.kind not in SIDES:
            raise Invalid(f"A {self.kind.noun} cannot be posted directly.", field="kind")
        if self.kind is Kind.PAYMENT and self.reference is None:
            raise Invalid("A payment needs a reference, so that it counts once.", field="reference")
        if self.kind in (Kind.ADJUSTMENT, Kind.WRITE_OFF) and not reason:
            raise ReasonRequired(f"To post this {self.kind.noun}, give a reason.", field="reason")
        lowers = self.kind in (Kind.PAYMENT, Kind.DEPOSIT_RELEASE, Kind.WRITE_OFF) or (
            self.kind is Kind.ADJUSTMENT and (self.amount or 0) < 0
        )
        if self.bill and not lowers:
            raise Invalid(
                f"This {self.kind.noun} settles no debt, so it names no bill.", field="bill"
            )
        reference = self.reference
        return structs.replace(
            self,
            account=identifier(self.account, field="account"),
            amount=self._cents(),
            day=self.day and check_day(self.day, field="date"),
            reference=None if reference is None else identifier(reference, field="reference"),
            bill=identifier(self.bill, field="bill") if self.bill else None,
        )

    def check_repeats(self, held: EntryPosted) -> None:
        """Using a reference again is harmless only if it says the same."""
        names = ("kind", "account", "amount", "day", "reference", "bill", "currency")
        stated = (name for name in names if getattr(self, name) is not None)
        if self.reference is None or any(getattr(self, n) != getattr(held, n) for n in stated):
            raise Conflict(
                f'The reference "{held.reference}" is that of another entry: {held.amount} '
                f"{held.currency} on {held.day}, in account {held.account}.",
                field="reference",
            )

    def entry(
        self, reference: str, currency: str, today: date, entries: Callable[[], Sequence[Entry]]
    ) -> EntryPosted:
        amount = self._within_limit(entries()) if self.kind in _LIMITED else self.amount
        assert amount is not None
        debit, credit = SIDES[self.kind]
        return EntryPosted(
            account=self.account,
            kind=self.kind,
            day=self.day or today,
            reference=reference,
            currency=currency,
            amount=amount,
            debit=debit,
            credit=credit,
            bill=self.bill,
        )

    def _cents(self) -> Decimal | None:
        if self.amount is None:
            if self.kind in _LIMITED:
                return None
            raise Invalid(f"This {self.kind.noun} needs an amount.", field="amount")
        if not self.amount:
            raise Invalid("The amount is zero.", field="amount")
        if self.amount < 0 and self.kind is not Kind.ADJUSTMENT:
            message = f"The amount {self.amount} is negative. To undo an entry, reverse it."
            raise Invalid(message, field="amount")
        if self.amount != self.amount.quantize(CENT):
            raise Invalid(f"The amount {self.amount} has a part of a cent.", field="amount")
        return self.amount.quantize(CENT)

    def _within_limit(self, entries: Sequence[Entry]) -> Decimal:
        if self.kind is Kind.DEPOSIT_RELEASE:
            most, what = deposit_held(entries), "on deposit"
        elif self.kind is Kind.REFUND:
            # A debt that was written off and then credited was never paid.
            forgiven = balance_of(standing_entries(entries), WRITE_OFFS)
            most = -balance_of(entries) - forgiven
            what = f"to refund, net of {forgiven} written off" if forgiven else "to refund"
        elif self.bill:
            debts = (each for each in allocate(entries) if each.reference == self.bill)
            most = next((each.outstanding for each in debts), NOTHING)
            what = f"outstanding on bill {self.bill}"
        else:
            most, what = balance_of(entries), "outstanding"
        if most <= 0 or (self.amount or most) > most:
            has = f"only {most}" if most > 0 else "nothing"
            raise Conflict(f"Account {self.account} has {has} {what}.", field="amount")
        return self.amount or most


def by_reference(history: Iterable[Recorded[Event]]) -> dict[str, Recorded[EntryPosted]]:
    """The entries of an account's ledger stream that hold their references."""
    held = {}
    for each in cast(Iterable[Recorded[EntryPosted]], history):
        if each.event.reverses is None:
            held[each.event.reference] = each
        elif each.event.kind is Kind.RETRACTION:
            held.pop(each.event.reference, None)
    return held


def check_reversal(original: EntryPosted, reversal: EntryPosted, entries: Sequence[Entry]) -> None:
    if reversal.day < original.day:
        message = f"The entry is dated {original.day}, so it cannot be reversed on {reversal.day}."
        raise Invalid(message, field="date")
    if reversal.debit == DEPOSITS and reversal.amount > deposit_held(entries):
        raise Conflict("That deposit has been released. Reverse the release first.")
