"""What all the ledger's entries add up to, as far as some place in the log."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal, localcontext

from msgspec import Struct

from contador.domain.core.money import ARITHMETIC, NOTHING
from contador.domain.ledger.entries import Entry


class Totals(Struct):
    """`balances` are by currency and ledger account. `reach` is the last day that is booked on.

    `numbers` has how far each series has come. That says all about them if they are `in_sequence`.
    """

    position: int = 0
    reach: date = date.min
    balances: dict[str, dict[str, Decimal]] = {}
    numbers: dict[str, int] = {}
    in_sequence: bool = True

    def add(self, entries: Iterable[Entry]) -> None:
        with localcontext(ARITHMETIC):
            for entry in entries:
                self.position, self.reach = entry.position, max(self.reach, entry.booked)
                balances = self.balances.setdefault(entry.currency, {})
                for name, amount in entry.postings.items():
                    balances[name] = balances.get(name, NOTHING) + amount
                if entry.is_document:
                    self._count(entry.reference)

    def _count(self, number: str) -> None:
        series, _, digits = number.rpartition("-")
        self.numbers[series] = count = self.numbers.get(series, 0) + 1
        if not digits.isdecimal() or int(digits) != count:
            self.in_sequence = False
