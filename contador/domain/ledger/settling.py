"""Which parts of an account's debts its payments and other credits settle."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from decimal import Decimal

from contador.domain.ledger.entries import Entry
from contador.domain.ledger.parts import DebtPart, DebtParts


class Settlement:
    """A credit goes to the bill that it names, and what is left of it to the oldest debt.

    If that bill was cancelled, it goes to what was owed on it, wherever that is now, and then to
    the rest of the bills that took over its days.
    """

    def __init__(self, parts: DebtParts, credits: Iterable[Entry]) -> None:
        live = parts.live()
        self.outstanding = {part: part.collectable for part in live}
        self.settled: dict[DebtPart, list[tuple[Entry, Decimal]]] = {part: [] for part in live}
        in_order = sorted(credits, key=lambda credit: (credit.day, credit.position))
        self._unspent = {credit.position: -credit.amount for credit in in_order}
        naming = [(credit, credit.named_bill) for credit in in_order if credit.named_bill]
        if naming:
            self._settle_named(naming, live, lambda part: part.bills)
            self._settle_named(naming, live, parts.bills_succeeded)
        queue = deque(live)
        for credit in in_order:
            self._settle(credit, queue)

    def _settle_named(
        self,
        naming: list[tuple[Entry, str]],
        live: list[DebtPart],
        bills_of: Callable[[DebtPart], Iterable[str]],
    ) -> None:
        queues: defaultdict[str, deque[DebtPart]] = defaultdict(deque)
        for part in live:
            for number in bills_of(part):
                queues[number].append(part)
        for credit, number in naming:
            self._settle(credit, queues[number])

    def _settle(self, credit: Entry, queue: deque[DebtPart]) -> None:
        while queue and self._unspent[credit.position]:
            part = queue[0]
            if amount := min(self._unspent[credit.position], self.outstanding[part]):
                self._unspent[credit.position] -= amount
                self.outstanding[part] -= amount
                self.settled[part].append((credit, amount))
            if not self.outstanding[part]:
                queue.popleft()
