"""A bill as a person reads it, and as a script does."""

import textwrap
from collections.abc import Iterator
from typing import Any

from contador.domain.billing.bills import Bill, Billed, CreditNoteIssued, Line, Section
from contador.domain.core.events import Recorded
from contador.domain.core.periods import Period
from contador.domain.metering.quantities import ALL
from contador.ops.cli.output import cell, count, plain, print_table, say

_MEASURES = {"kwh": "kWh", "kw": "Highest kW", "kvarh": "kVArh", "export_kwh": "Exported kWh"}


def quote_json(bill: Bill) -> dict[str, Any]:
    return {"tariff": bill.tariff, **plain(bill)}


def bill_json(recorded: Recorded[Billed]) -> dict[str, Any]:
    issued = recorded.event
    return {
        "number": issued.number,
        "kind": "credit_note" if isinstance(issued, CreditNoteIssued) else "bill",
        "account": issued.account,
        "contract": issued.contract,
        "meter": issued.meter,
        **quote_json(issued.bill),
        **{name: getattr(issued, name, None) for name in ("cancels", "replaces", "reissued")},
        "position": recorded.position,
        "seen_position": issued.seen_position,
        "evidence": issued.evidence,
    }


def print_issued(recorded: Recorded[Billed], customer: str | None = None) -> None:
    issued = recorded.event
    holder = f" ({customer})" if customer else ""
    title = f"{issued.number}, account {issued.account}{holder}, meter {issued.meter}"
    if isinstance(issued, CreditNoteIssued):
        print_bill(f"Credit note {title}", issued.bill)
        say(f"It cancels bill {issued.cancels}.")
        return
    print_bill(f"Bill {title}", issued.bill)
    if replaces := getattr(issued, "replaces", None):
        say(f"It was issued again on {issued.dated}, in place of bill {replaces}.")
    events = count(len(issued.evidence.positions), "event")
    say(f"From {events} in the log at position {issued.seen_position}.")


def print_bill(title: str, bill: Bill) -> None:
    tariffs = " then ".join(dict.fromkeys(section.tariff for section in bill.sections))
    say(title)
    say(f"{tariffs}, {days(bill.period)} ({count(bill.period.days, 'day')}), issued {bill.issued}")
    say()
    for section in bill.sections:
        if len(bill.sections) > 1:
            say(f"{section.tariff}, {days(section.period)}")
        for text in _use(section):
            say(text)
    say()
    rows = [(_name(line, bill), _how(line), line.amount) for line in bill.lines]
    print_table(["Line", "How~", f"{bill.currency}>"], [*rows, None, ("Total", "", bill.total)])
    for note in bill.notes:
        say(textwrap.fill(f"Note: {note}", 80))


def days(period: Period) -> str:
    """Both ends included, as a person says it."""
    first, last = period.start, period.last_day
    start = f"{first.day} {first:%b %Y}" if first.year != last.year else f"{first.day} {first:%b}"
    return f"{start} to {last.day} {last:%b %Y}"


def _use(section: Section) -> Iterator[str]:
    use = section.quantities
    for name, heading in _MEASURES.items():
        if use.has(name):
            bands = dict.fromkeys(b for each in use.stretches for b in getattr(each, name) or ())
            split = ", ".join(f"{b} {cell(use.amount(name, b))}" for b in bands if b != ALL)
            yield f"{heading + ':':<13} {cell(use.amount(name))}" + (f" ({split})" if split else "")
    if use.power_factor is not None:
        yield f"Power factor: {use.power_factor}"


def _name(line: Line, bill: Bill) -> str:
    name = f"{line.label} {line.band}" if line.band else line.label
    if line.period == bill.period:
        return name
    first, last = line.period.start, line.period.last_day
    start = f"{first.day}" if first.month == last.month else f"{first.day} {first:%b}"
    return f"{name}, {start}–{last.day} {last:%b}"


def _how(line: Line) -> str:
    if line.unit == "%":
        text = f"{cell(line.price)}% of {cell(line.quantity)}"
    else:
        plural = "s" if line.unit in ("day", "month") and line.quantity != 1 else ""
        text = f"{cell(line.quantity)} {line.unit}{plural} × {cell(line.price)}"
        text += f" × {cell(line.factor)}" if line.factor is not None else ""
    if line.working == "days":
        return f"{text} days"
    return f"{text} ({line.working})" if line.working else text
