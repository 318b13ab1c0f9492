"""The cost so far of a period that has begun and has no bill yet. Nothing is stored."""

from collections.abc import Sequence
from datetime import date

from msgspec import Struct

from contador.adapters.log.store import LogView
from contador.application.billing.accounts import contracts_of, existing_account_id
from contador.application.billing.claims import days_billed
from contador.application.billing.rating import BillRequest, RatedBill, Rater
from contador.application.billing.schedules import schedules_of
from contador.domain.billing.bills import Bill
from contador.domain.core.errors import MissingReadings
from contador.domain.core.messages import Message, message
from contador.domain.core.periods import DAY, Period


class OpenPeriod(Struct, frozen=True):
    """A period with no bill yet. `bill` prices the days read so far, or `problem` says why not."""

    contract: str
    period: Period
    bill: Bill | None = None
    problem: Message | None = None


def open_periods(log: LogView, account: str, on: date) -> list[OpenPeriod]:
    """One for each of an account's contracts that is in force on a day that has no bill yet."""
    account = existing_account_id(log, account)
    return open_periods_of(log, [(account, on)])[account, on]


def open_periods_of(
    log: LogView, asked: Sequence[tuple[str, date]]
) -> dict[tuple[str, date], list[OpenPeriod]]:
    """The same for many accounts, each on its day."""
    periods: dict[tuple[str, date], list[OpenPeriod]] = {key: [] for key in asked}
    days = dict.fromkeys(on for _, on in asked)
    contracts = contracts_of(log, list({account for account, _ in asked}))
    billed = days_billed(log, (contract.id for contract in contracts))
    schedules = schedules_of(log, contracts, dict.fromkeys(billed, min(days, default=date.min)))
    requests = [
        BillRequest.of(contract, billable, on)
        for contract in contracts
        for on in days
        if (contract.account, on) in periods and contract.covers(on)
        if (billable := schedules[contract.id].next_unbilled(billed[contract.id], on))
        and billable.days.start <= on
    ]
    for request, period in zip(requests, _price_so_far(log, requests), strict=True):
        periods[request.contract.account, request.issued].append(period)
    return periods


def _price_so_far(log: LogView, requests: Sequence[BillRequest]) -> list[OpenPeriod]:
    """Price each request up to its day or, going back a day at a time, as far as it is read."""
    too_soon = message("billing.no_whole_day_yet")
    periods = [OpenPeriod(r.contract.id, r.period, problem=too_soon) for r in requests]
    rater, ends = Rater(), {index: request.issued for index, request in enumerate(requests)}
    while ends := {index: end for index, end in ends.items() if end > requests[index].period.start}:
        shortened = [_ending_on(end, requests[index]) for index, end in ends.items()]
        for index, rated in zip(list(ends), rater.rate(log, shortened), strict=True):
            request, end = requests[index], ends.pop(index)
            contract, period = request.contract.id, request.period
            if isinstance(rated, RatedBill):
                periods[index] = OpenPeriod(contract, period, rated.bill)
            else:
                periods[index] = OpenPeriod(contract, period, problem=rated.message)
                if isinstance(rated, MissingReadings):
                    ends[index] = end - DAY
    return periods


def _ending_on(day: date, request: BillRequest) -> BillRequest:
    return request._replace(days=Period(request.period.start, day))
