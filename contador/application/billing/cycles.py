"""Bills whatever is due by each contract's own cycle, and prices the period that is still open."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from uuid import uuid4

from msgspec import Struct, structs

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.billing.issuing import (
    BillRun,
    account_pages,
    bill_pages,
    issue,
    local_day,
    publish_shipped,
)
from contador.application.billing.rating import BillRequest, RatedBill, Rater
from contador.application.contracts.accounts import load_accounts
from contador.application.core.batches import BatchTask
from contador.application.core.commands import CommandResult, completed, execute, transact
from contador.application.core.services import Services
from contador.domain.billing.bills import Bill, PeriodBilled, billing_stream, live_claims
from contador.domain.billing.cycles import next_cycle
from contador.domain.contracts.accounts import Contract
from contador.domain.core.errors import Invalid, MissingReadings
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import DAY, Period


class OpenPeriod(Struct, frozen=True):
    """`bill` prices its days as far as the readings go. Without one, `problem` says why."""

    contract: str
    period: Period
    bill: Bill | None = None
    problem: str | None = None


def asked_period(start: date | None, until: date | None) -> Period | None:
    """None asks for whatever is due."""
    if start and until:
        return Period.checked(start, until)
    if start or until:
        message = "Give both from and until, or neither to bill whatever is due."
        raise Invalid(message, field="until" if start else "from")
    return None


def issue_due(
    services: Services,
    meta: CommandMeta,
    *,
    account: str | None = None,
    issued: date | None = None,
    dry_run: bool = False,
    progress: Callable[[int], None] = lambda accounts: None,
) -> CommandResult[BillRun]:
    """Bill every period that has ended by the issue date and has no bill.

    A contract's periods go in order, a transaction apart, since a bill may read those before it.
    """

    def content() -> object:
        return "due bills", account, issued

    if dry_run:
        meta = structs.replace(meta, key=None)
    log = services.log.view()
    if earlier := completed(log, meta, returns=BillRun, content=content):
        return earlier
    step = structs.replace(meta, key=meta.key or uuid4().hex)
    pages = account_pages(log, account)
    if not dry_run:
        publish_shipped(services, step)
    work = _DueBilling(step, issued, services.clock(), dry_run)
    run = bill_pages(services, step, work, pages, progress)
    return execute(services, meta, lambda uow: run, returns=BillRun, content=content)


class _DueBilling(BatchTask[list[str], BillRun], frozen=True):
    meta: CommandMeta
    issued: date | None
    now: datetime
    dry_run: bool

    def begin(self, services: Services) -> Callable[[list[str]], BillRun]:
        return partial(self._bill, services, Rater())

    def _bill(self, services: Services, rater: Rater, waiting: list[str]) -> BillRun:
        run, reached = BillRun(), dict[str, date]()
        while waiting:
            wave = partial(self._wave, rater, waiting, reached)
            jobs, outcome = transact(services, self.meta, wave).result
            run.include(outcome)
            reached |= {job.contract.id: job.cycle.until for job in jobs}
            waiting = list(dict.fromkeys(job.contract.account for job in jobs))
        return run

    def _wave(
        self, rater: Rater, accounts: Sequence[str], reached: dict[str, date], uow: UnitOfWork
    ) -> tuple[list[BillRequest], BillRun]:
        jobs = []
        for contract, claims in _contracts(uow, accounts):
            cycle = next_cycle(contract, claims, reached.get(contract.id, date.min))
            today = self.issued or local_day(self.now, contract.timezone)
            if cycle and (job := BillRequest(contract, cycle, today)).period.until <= today:
                jobs.append(job)
        return jobs, issue(uow, rater, jobs, dry_run=self.dry_run)


def open_periods(log: LogView, account: str, on: date) -> list[OpenPeriod]:
    """One for each of an account's contracts that is in force on a day that has no bill yet."""
    [[account]] = account_pages(log, account)
    return open_periods_of(log, [(account, on)])[account, on]


def open_periods_of(
    log: LogView, asked: Sequence[tuple[str, date]]
) -> dict[tuple[str, date], list[OpenPeriod]]:
    """The same for many accounts, each on its day."""
    found: dict[tuple[str, date], list[OpenPeriod]] = {each: [] for each in asked}
    days = dict.fromkeys(on for _, on in asked)
    jobs = [
        BillRequest(contract, cycle, on)
        for contract, claims in _contracts(log, list({account for account, _ in asked}))
        for on in days
        if (contract.account, on) in found and contract.covers(on)
        if (cycle := next_cycle(contract, claims, on)) and cycle.start <= on
    ]
    for job, period in zip(jobs, _so_far(log, jobs), strict=True):
        found[job.contract.account, job.issued].append(period)
    return found


def _so_far(log: LogView, jobs: Sequence[BillRequest]) -> list[OpenPeriod]:
    """Each job up to its day or, going back a day at a time, as far as it has readings."""
    problem = "No whole day of it has passed yet."
    found = [OpenPeriod(job.contract.id, job.period, problem=problem) for job in jobs]
    rater, untils = Rater(), {index: job.issued for index, job in enumerate(jobs)}
    while untils := {i: until for i, until in untils.items() if until > jobs[i].period.start}:
        cut = [
            jobs[i]._replace(contract=replace(jobs[i].contract, until=u)) for i, u in untils.items()
        ]
        for index, rated in zip(list(untils), rater.rate(log, cut), strict=True):
            job, until = jobs[index], untils.pop(index)
            if isinstance(rated, RatedBill):
                found[index] = OpenPeriod(job.contract.id, job.period, rated.bill)
            else:
                found[index] = OpenPeriod(job.contract.id, job.period, problem=str(rated))
                if isinstance(rated, MissingReadings):
                    untils[index] = until - DAY
    return found


def _contracts(
    log: LogView, accounts: Sequence[str]
) -> Iterator[tuple[Contract, list[PeriodBilled]]]:
    contracts = [c for each in load_accounts(log, accounts) for c in each.contracts.values()]
    histories = log.streams(billing_stream(each.id) for each in contracts)
    return ((each, live_claims(histories[billing_stream(each.id)])) for each in contracts)
