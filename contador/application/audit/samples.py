"""A sample of bills that anyone can draw again from its seed, with each one's replay."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from hashlib import sha256
from heapq import nsmallest

from msgspec import Struct, field

from contador.application.audit.replay import replay
from contador.application.billing.bills import bills_at
from contador.application.core.services import ReadView
from contador.application.ledger.balances import check_days, entry_pages
from contador.domain.billing.comparison import Difference
from contador.domain.core.errors import Invalid
from contador.domain.core.names import identifier
from contador.domain.core.periods import Period
from contador.domain.ledger.entries import Kind
from contador.projections.billing.bills import cancellations

LARGEST_SAMPLE = 1000


class SampledBill(Struct, frozen=True, kw_only=True):
    number: str
    account: str
    period: Period
    issued: date
    currency: str
    total: Decimal
    cancelled_by: str | None
    replays: bool
    differences: list[Difference]


class BillSample(Struct, frozen=True, kw_only=True):
    """The bills in the order of their ranks. The `population` is all those booked on its days."""

    seed: str
    start: date | None = field(name="from")
    until: date | None
    position: int
    population: int
    size: int
    mismatches: int
    bills: list[SampledBill]


def rank(seed: str, number: str) -> str:
    return sha256(f"{seed}:{number}".encode()).hexdigest()


def sample_bills(
    view: ReadView, *, size: int, seed: str, start: date | None = None, until: date | None = None
) -> BillSample:
    """The bills of lowest rank, so a larger sample with the same seed begins with a smaller one."""
    check_days(start, until)
    seed = identifier(seed, field="seed")
    if not 1 <= size <= LARGEST_SAMPLE:
        raise Invalid("audit.sample_size", most=LARGEST_SAMPLE, field="size")
    population = 0

    def ranked() -> Iterator[tuple[str, int]]:
        nonlocal population
        for page in entry_pages(view, start=start, until=until):
            bills = [entry for entry in page if entry.kind is Kind.BILL]
            population += len(bills)
            yield from ((rank(seed, bill.reference), bill.position) for bill in bills)

    drawn = bills_at(view.log, [position for _, position in nsmallest(size, ranked())])
    in_log_order = [recorded.event for recorded in sorted(drawn, key=lambda r: r.position)]
    mismatches = {m.number: m.differences for m in replay(view.log, [in_log_order]).mismatches}
    cancelled = view.ask(cancellations, [issued.number for issued in in_log_order])
    return BillSample(
        seed=seed,
        start=start,
        until=until,
        position=view.position,
        population=population,
        size=len(drawn),
        mismatches=len(mismatches),
        bills=[
            SampledBill(
                number=issued.number,
                account=issued.account,
                period=issued.bill.period,
                issued=issued.dated,
                currency=issued.bill.currency,
                total=issued.bill.total,
                cancelled_by=cancelled.get(issued.number),
                replays=issued.number not in mismatches,
                differences=mismatches.get(issued.number, []),
            )
            for issued in (recorded.event for recorded in drawn)
        ],
    )
