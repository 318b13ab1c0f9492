"""Explains how one version of a bill differs from another, and which events made it so."""

from decimal import Decimal

from msgspec import Struct

from contador.adapters.log.store import LogView
from contador.application.billing.bills import IssuedBill, bill_numbered, find_bills
from contador.domain.billing.bills import BillIssued, PeriodBilled, billing_stream
from contador.domain.billing.comparison import Difference, changes
from contador.domain.core.errors import Invalid
from contador.domain.core.retractions import Retracted


class Explanation(Struct, frozen=True, kw_only=True):
    """`causes` are positions in the log."""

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
    streams = {each.event.stream for each in log.at(dropped).values()} if dropped else set()
    retractions = [
        each.position
        for history in log.whole_streams(streams).values()
        for each in history
        if isinstance(each.event, Retracted) and dropped.intersection(each.event.positions)
    ]
    return sorted({*after, *retractions}.difference(before))


def versions(log: LogView, number: str) -> list[IssuedBill]:
    """Every version of a bill, or of the one that a credit note cancels, oldest first."""
    fact = bill_numbered(log, number).event
    history = log.stream(billing_stream(fact.contract))
    numbers = [each.event.number for each in history if isinstance(each.event, PeriodBilled)]
    chains: dict[str | None, list[IssuedBill]] = {}
    for name, each in find_bills(log, numbers).items():
        chains[name] = chains.get(each.event.replaces, [])
        chains[name].append(each)
    return chains[getattr(fact, "cancels", fact.number)]


def explain(log: LogView, number: str, other: str | None = None) -> Explanation:
    """By default a bill is compared with the version before it, or the first with the next."""
    chain = [each.event for each in versions(log, number)]
    names = [each.number for each in chain]
    if number not in names:
        message = f"{number} is a credit note. Give a version of its bill: {', '.join(names)}."
        raise Invalid(message, field="number")
    if len(chain) == 1:
        raise Invalid(f"Bill {number} has no other version.", field="number")
    other = other or names[abs(names.index(number) - 1)]
    if other not in names or other == number:
        others = ", ".join(each for each in names if each != number)
        raise Invalid(f"{other} is not another version of {number}, which has {others}.")
    return _between(log, *(each for each in chain if each.number in (number, other)))


def _between(log: LogView, old: BillIssued, new: BillIssued) -> Explanation:
    then = LogView(log.log, new.seen_position)
    return Explanation(
        earlier=old.number,
        later=new.number,
        currency=new.bill.currency,
        before=old.bill.total,
        after=new.bill.total,
        differences=changes(old, new.bill, new.evidence, new.meter),
        causes=causes(then, old.evidence.positions, new.evidence.positions),
    )
