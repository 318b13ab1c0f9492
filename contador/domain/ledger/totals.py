"""What all the ledger's entries add up to, as far as some place in the log."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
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

    def add(self, entries: Sequence[Entry]) -> None:
        # Entries that post to the same ledger accounts are added up a column at a time.
        alike: defaultdict[tuple[str, ...], list[Iterable[Decimal]]] = defaultdict(list)
        for entry in entries:
            alike[entry.currency, *entry.postings].append(entry.postings.values())
            if entry.is_document:
                self._count(entry.reference)
        with localcontext(ARITHMETIC):
            for (currency, *names), rows in alike.items():
                balances = self.balances.setdefault(currency, {})
                for name, amounts in zip(names, zip(*rows, strict=True), strict=True):
                    balances[name] = sum(amounts, balances.get(name, NOTHING))
        self.position = entries[-1].position
        self.reach = max(self.reach, *(entry.booked for entry in entries))

    def _count(self, number: str) -> None:
        series, _, digits = number.rpartition("-")
        self.numbers[series] = count = self.numbers.get(series, 0) + 1
        if not digits.isdecimal() or int(digits) != count:
            self.in_sequence = False
