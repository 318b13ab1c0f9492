"""The energy that has been used and not yet billed, and what it would be billed for."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from msgspec import Struct, structs

from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import LogView
from contador.application.audit.contract_energy import contract_timelines
from contador.application.billing.accounts import account_pages, contracts_of
from contador.application.billing.claims import days_billed, first_unbilled
from contador.application.billing.rating import BillRequest, RatedBill, Rater
from contador.application.billing.schedules import schedules_of
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.billing.cycles import Billable, Schedule
from contador.domain.core.messages import Message
from contador.domain.core.money import ARITHMETIC, NOTHING, ZERO, trimmed
from contador.domain.core.periods import Period, instant
from contador.domain.ledger.entries import total


class UnbilledDays(Struct, frozen=True, kw_only=True):
    """Days of one period with no bill. They are valued as far as they are read: until `read_until`.

    `revenue` leaves out taxes and levies. With a `problem`, they have no value.
    """

    account: str
    contract: str
    period: Period
    read_until: date
    kwh: Decimal
    currency: str | None = None
    revenue: Decimal | None = None
    total: Decimal | None = None
    problem: Message | None = None


class UnbilledTotal(Struct):
    currency: str
    kwh: Decimal = ZERO
    revenue: Decimal = NOTHING
    total: Decimal = NOTHING


class UnbilledEnergy(Struct, frozen=True, kw_only=True):
    """`unvalued_kwh` is the part of `kwh` that is in none of the `totals`."""

    until: date
    kwh: Decimal
    unvalued_kwh: Decimal
    totals: list[UnbilledTotal]
    periods: list[UnbilledDays]


def unbilled_energy(log: LogView, until: date, account: str | None = None) -> UnbilledEnergy:
    """Of the days before `until`, at the taxes of that day."""
    rater, tariffs, totals = Rater(), Tariffs(log), dict[str, UnbilledTotal]()
    periods = [
        days
        for page in account_pages(log, account)
        for days in _of_accounts(log, rater, tariffs, page, until)
    ]
    for days in periods:
        if days.currency and days.revenue is not None and days.total is not None:
            own = totals.setdefault(days.currency, UnbilledTotal(days.currency))
            own.kwh = trimmed(ARITHMETIC.add(own.kwh, days.kwh))
            own.revenue, own.total = (
                total([own.revenue, days.revenue]),
                total([own.total, days.total]),
            )
    kwh = trimmed(total(days.kwh for days in periods))
    unvalued = trimmed(kwh - total(own.kwh for own in totals.values()))
    return UnbilledEnergy(
        until=until,
        kwh=kwh,
        unvalued_kwh=unvalued,
        totals=[totals[name] for name in sorted(totals)],
        periods=periods,
    )


def _of_accounts(
    log: LogView, rater: Rater, tariffs: Tariffs, accounts: Sequence[str], until: date
) -> Iterator[UnbilledDays]:
    contracts = contracts_of(log, accounts)
    billed = days_billed(log, (contract.id for contract in contracts))
    schedules = schedules_of(log, contracts, first_unbilled(contracts, billed))
    waiting = [
        (schedules[name].contract, pieces)
        for name, periods in billed.items()
        if (pieces := list(_unbilled(schedules[name], periods, until)))
    ]
    meters = linked_meters(log, (contract.meter for contract, _ in waiting))
    wanted = [
        (contract, Period(pieces[0].days.start, pieces[-1].days.until))
        for contract, pieces in waiting
    ]
    timelines, rows, requests = contract_timelines(log, tariffs, meters, wanted), [], []
    for contract, pieces in waiting:
        for days, cycle in pieces:
            energy = timelines[contract.id].energy(days)
            read_until = (
                instant(energy.unknown[0][0], contract.timezone).date()
                if energy.unknown
                else days.until
            )
            row = UnbilledDays(
                account=contract.account,
                contract=contract.id,
                period=days,
                read_until=read_until,
                kwh=trimmed(energy.kwh),
            )
            requests.append(
                BillRequest(contract, cycle, until, days.clip(days.start, read_until) or days)
            )
            rows.append(row)
    for row, rated in zip(rows, rater.rate(log, requests), strict=True):
        yield (
            _valued(row, rated)
            if isinstance(rated, RatedBill)
            else structs.replace(row, problem=rated.message)
        )


def _valued(row: UnbilledDays, rated: RatedBill) -> UnbilledDays:
    bill = rated.bill
    if impossible := rated.findings.impossible:
        return structs.replace(row, problem=impossible[0])
    revenue = total(line.amount for line in bill.lines if line.category == "revenue")
    return structs.replace(row, currency=bill.currency, revenue=revenue, total=bill.total)


def _unbilled(schedule: Schedule, billed: list[Period], until: date) -> Iterator[Billable]:
    day = date.min
    while (piece := schedule.next_unbilled(billed, day)) and (
        days := piece.days.clip(piece.days.start, until)
    ):
        yield Billable(days, piece.cycle)
        day = piece.days.until
