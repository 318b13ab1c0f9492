"""Explains how one version of a bill differs from another, and which events made it so."""

from decimal import Decimal

from msgspec import Struct

from contador.adapters.log.store import LogView
from contador.application.billing.bills import IssuedBill, bill_numbered, find_bills
from contador.domain.billing.bills import BillIssued, PeriodBilled, billing_stream
from contador.domain.billing.comparison import Difference, changes
from contador.domain.core.errors import Invalid
from contador.domain.core.retractions import Retracted
from contador.domain.tariffs.revisions import TariffDefined


class BillComparison(Struct, frozen=True, kw_only=True):
    """How two versions of a bill differ. `causes` are positions in the log."""

    earlier: str
    later: str
    currency: str
    before: Decimal
    after: Decimal
    differences: list[Difference]
    causes: list[int]


def causes(log: LogView, before: list[int], after: list[int]) -> list[int]:
    """The events that only the later evidence has, and the retractions of those that it lacks."""
    dropped = set(before).difference(after)
    streams = {r.event.stream for r in log.at(dropped).values()} if dropped else set()
    retractions = [
        recorded.position
        for history in log.whole_streams(streams).values()
        for recorded in history
        if isinstance(recorded.event, Retracted) and dropped.intersection(recorded.event.positions)
    ]
    new = sorted({*after, *retractions}.difference(before))
    # An upgrade publishes the shipped definitions again, which is seldom what changed a bill.
    reshipped = {
        at
        for at, r in log.at(new).items()
        if isinstance(r.event, TariffDefined) and r.event.shipped
    }
    return [at for at in new if at not in reshipped] or new


def versions(log: LogView, number: str) -> list[IssuedBill]:
    """Every version of a bill, or of the one that a credit note cancels, oldest first."""
    fact = bill_numbered(log, number).event
    history = log.stream(billing_stream(fact.contract))
    numbers = [r.event.number for r in history if isinstance(r.event, PeriodBilled)]
    # Every version's number leads to the one list of them all.
    chains: dict[str | None, list[IssuedBill]] = {}
    for version, issued in find_bills(log, numbers).items():
        chains[version] = chains.get(issued.event.replaces, [])
        chains[version].append(issued)
    return chains[getattr(fact, "cancels", fact.number)]


def explain(log: LogView, number: str, other: str | None = None) -> BillComparison:
    """Compare two versions: by default a bill with the one before, or the first with the second."""
    chain = [issued.event for issued in versions(log, number)]
    numbers = [bill.number for bill in chain]
    if number not in numbers:
        raise Invalid("billing.is_credit_note", number=number, versions=numbers, field="number")
    if len(chain) == 1:
        raise Invalid("billing.only_version", number=number, field="number")
    if not other:
        index = numbers.index(number)
        other = numbers[index - 1] if index else numbers[1]
    if other not in numbers or other == number:
        others = [version for version in numbers if version != number]
        raise Invalid("billing.not_a_version", other=other, number=number, versions=others)
    old, new = (bill for bill in chain if bill.number in (number, other))
    return _between(log, old, new)


def _between(log: LogView, old: BillIssued, new: BillIssued) -> BillComparison:
    then = LogView(log.log, new.seen_position)
    return BillComparison(
        earlier=old.number,
        later=new.number,
        currency=new.bill.currency,
        before=old.bill.total,
        after=new.bill.total,
        differences=changes(old, new.bill, new.evidence, new.meter),
        causes=causes(then, old.evidence.positions, new.evidence.positions),
    )
