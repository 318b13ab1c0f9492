"""A movement of money as a user asks for it, and the rules that it must meet."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal

from msgspec import Struct, structs

from contador.domain.core.errors import Conflict, Invalid, ReasonRequired
from contador.domain.core.money import CENT
from contador.domain.core.names import identifier
from contador.domain.core.periods import check_day, check_not_far_ahead
from contador.domain.ledger.entries import DEPOSITS, SIDES, Entry, EntryPosted, Kind
from contador.domain.ledger.limits import LIMITED, limit_of
from contador.domain.ledger.statements import deposit_held


class Movement(Struct, frozen=True, kw_only=True):
    """An entry to post. Only an adjustment may be negative. `currency` is just a check."""

    kind: Kind
    account: str
    amount: Decimal | None = None
    day: date | None = None
    reference: str | None = None
    bill: str | None = None
    currency: str | None = None

    def checked(self, *, reason: str | None) -> "Movement":
        if self.kind not in SIDES:
            raise Invalid("ledger.not_posted_directly", kind=self.kind.noun, field="kind")
        if self.kind is Kind.PAYMENT and self.reference is None:
            raise Invalid("ledger.payment_needs_reference", field="reference")
        if self.kind in (Kind.ADJUSTMENT, Kind.WRITE_OFF) and not reason:
            raise ReasonRequired("ledger.posting_needs_reason", kind=self.kind.noun, field="reason")
        lowers_debt = self.kind in (Kind.PAYMENT, Kind.DEPOSIT_RELEASE, Kind.WRITE_OFF) or (
            self.kind is Kind.ADJUSTMENT and (self.amount or 0) < 0
        )
        if self.bill and not lowers_debt:
            raise Invalid("ledger.names_no_bill", kind=self.kind.noun, field="bill")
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
        stated = {name for name in names if getattr(self, name) is not None}
        if self.account in held.moved_from:
            stated -= {"account", "bill"}
        elif held.moved_from:
            stated -= {"bill"}
        differs = any(getattr(self, name) != getattr(held, name) for name in stated)
        if self.reference is None or differs:
            raise Conflict(
                "ledger.reference_taken",
                reference=held.reference,
                amount=held.amount,
                currency=held.currency,
                day=held.day,
                account=held.account,
                field="reference",
            )

    def entry(
        self, reference: str, currency: str, today: date, entries: Callable[[], Sequence[Entry]]
    ) -> EntryPosted:
        day = check_not_far_ahead(self.day or today, today, field="date")
        amount, debts = self.amount, dict[int, Decimal]()
        if self.kind in LIMITED:
            limit = limit_of(self.kind, self.bill, entries(), today)
            amount = limit.allow(self.amount, account=self.account, bill=self.bill)
            debts = limit.shared_out(amount)
        assert amount is not None
        debit, credit = SIDES[self.kind]
        return EntryPosted(
            account=self.account,
            kind=self.kind,
            day=day,
            reference=reference,
            currency=currency,
            amount=amount,
            debit=debit,
            credit=credit,
            bill=self.bill,
            debts=debts,
        )

    def _cents(self) -> Decimal | None:
        if self.amount is None:
            if self.kind in LIMITED:
                return None
            raise Invalid("ledger.needs_amount", kind=self.kind.noun, field="amount")
        if not self.amount:
            raise Invalid("ledger.amount_zero", field="amount")
        if self.amount < 0 and self.kind is not Kind.ADJUSTMENT:
            raise Invalid("ledger.amount_negative", amount=self.amount, field="amount")
        if self.amount != self.amount.quantize(CENT):
            raise Invalid("ledger.part_of_a_cent", amount=self.amount, field="amount")
        return self.amount.quantize(CENT)


def check_reversal(
    original: EntryPosted, reversal: EntryPosted, entries: Sequence[Entry], today: date
) -> None:
    if reversal.day < original.day:
        raise Invalid(
            "ledger.reversed_before_dated", dated=original.day, day=reversal.day, field="date"
        )
    # One that was misdated far ahead is reversed on that same day, so that neither ever counts.
    if reversal.day > original.day:
        check_not_far_ahead(reversal.day, today, field="date")
    if reversal.debit == DEPOSITS and reversal.amount > deposit_held(entries):
        raise Conflict("ledger.deposit_released")
