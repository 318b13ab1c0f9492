"""Revenue and tax for a period, with control totals."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import cast

from contador.adapters.log.store import LogView
from contador.application.core.services import ReadView
from contador.application.ledger.balances import check_days, entry_pages
from contador.domain.billing.bills import Billed
from contador.domain.core.money import NOTHING
from contador.domain.ledger.closings import CLOSINGS, Closings
from contador.domain.ledger.entries import RECEIVABLE, Entry, EntryPosted
from contador.domain.ledger.revenue import RevenueReport, RevenueTally
from contador.domain.ledger.series import SeriesTally
from contador.domain.ledger.totals import Totals
from contador.projections.ledger.totals import are_in_sequence, last_booked_before, totals_before


def revenue_report(view: ReadView, start: date | None, until: date) -> RevenueReport:
    """The figures come from the log's events, and are proved against the ledger's balances."""
    check_days(start, until)
    tallies: defaultdict[str, RevenueTally] = defaultdict(RevenueTally)
    before, pages = _entries_around(view, start, until)
    for currency, balances in before.balances.items():
        tallies[currency].opening = tallies[currency].closing = balances.get(RECEIVABLE, NOTHING)
    numbers = SeriesTally(before.numbers)
    for page in pages:
        inside = {}
        for entry in page:
            if entry.booked < until:
                tallies[entry.currency].closing += entry.amount
                if start and entry.booked < start:
                    tallies[entry.currency].opening += entry.amount
                else:
                    inside[entry.position] = tallies[entry.currency]
            if entry.is_document:
                numbers.add(entry.reference, in_period=entry.position in inside)
        for position, recorded in view.log.at(inside).items():
            inside[position].add(cast(Billed | EntryPosted, recorded.event))
    currencies = [tallies[currency].result(currency) for currency in sorted(tallies)]
    series = numbers.result()
    failures = [
        *(failure for own in currencies for failure in own.controls.failures(own.currency)),
        *(failure for control in series for failure in control.failures()),
    ]
    first_open_day = Closings(view.log.stream(CLOSINGS)).first_open_day
    return RevenueReport(
        start=start,
        until=until,
        closed=first_open_day is not None and until <= first_open_day,
        ok=not failures,
        currencies=currencies,
        series=series,
        failures=failures,
    )


def _entries_around(
    view: ReadView, start: date | None, until: date
) -> tuple[Totals, Iterator[list[Entry]]]:
    """The totals before some days, and every entry from there to the last one booked on them."""
    if not view.ask(are_in_sequence):  # A number that is missing or repeated may be anywhere.
        return Totals(), entry_pages(view)
    before = view.ask(totals_before, start) if start else Totals()
    last = LogView(view.log.log, view.ask(last_booked_before, until))
    return before, entry_pages(replace(view, log=last), after=before.position)
