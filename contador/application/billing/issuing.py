"""Issues bills: one for each contract and period, however often and by however many it is asked."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from itertools import chain, islice
from uuid import uuid4

from msgspec import Struct, structs

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.billing.bills import find_bills
from contador.application.billing.rating import BillRequest, RatedBill, Rater
from contador.application.contracts.accounts import load_accounts
from contador.application.core.batches import BatchTask, share, written
from contador.application.core.commands import CommandResult, completed, execute, transact
from contador.application.core.services import Services
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.billing.bills import (
    BillIssued,
    PeriodBilled,
    SeriesAdvanced,
    bill_number,
    billing_stream,
    bills_covering,
    live_claims,
    series_stream,
)
from contador.domain.billing.cycles import cycle_for
from contador.domain.contracts.accounts import ACCOUNTS
from contador.domain.core.errors import ContadorError, Invalid, NotFound
from contador.domain.core.events import CommandMeta
from contador.domain.core.money import ARITHMETIC, ZERO
from contador.domain.core.names import identifier
from contador.domain.core.periods import Period, check_day, zone
from contador.domain.tariffs.revisions import market_of

_ACCOUNTS_AT_ONCE = 250


class Failure(Struct, frozen=True):
    account: str
    contract: str
    code: str
    message: str
    period: Period | None = None

    @classmethod
    def of(cls, job: BillRequest, error: ContadorError) -> "Failure":
        return cls(job.contract.account, job.contract.id, error.code, str(error), job.period)


class Preview(Struct, frozen=True):
    """A bill that a dry run would have issued."""

    account: str
    contract: str
    period: Period
    currency: str
    total: Decimal


class BillRun(Struct):
    """The numbers of the bills issued, and of the earlier bills that already covered a period."""

    issued: list[str] = []
    already_billed: list[str] = []
    failures: list[Failure] = []
    totals: dict[str, Decimal] = {}
    previews: list[Preview] = []

    def include(self, other: "BillRun") -> None:
        self.issued += other.issued
        self.already_billed += other.already_billed
        self.failures += other.failures
        self.previews += other.previews
        for currency, amount in other.totals.items():
            self.add_total(currency, amount)

    def add_total(self, currency: str, amount: Decimal) -> None:
        self.totals[currency] = ARITHMETIC.add(self.totals.get(currency, ZERO), amount)


class Numbering:
    """Hands out each series' next numbers. They are taken only if the change commits.

    The first one takes the append lock, so that writers queue here and none rates a batch twice.
    """

    def __init__(self, uow: UnitOfWork) -> None:
        self._uow = uow
        self._last: dict[str, int] = {}

    def next(self, series: str) -> str:
        if series not in self._last:
            last = self._uow.take(series_stream(series))
            self._last[series] = getattr(last.event, "last", 0) if last else 0
        self._last[series] += 1
        return bill_number(series, self._last[series])

    def close(self) -> None:
        self._uow.add(*(SeriesAdvanced(series=name, last=n) for name, n in self._last.items()))


def issue_bills(
    services: Services,
    meta: CommandMeta,
    period: Period,
    *,
    account: str | None = None,
    issued: date | None = None,
    dry_run: bool = False,
    progress: Callable[[int], None] = lambda accounts: None,
) -> CommandResult[BillRun]:
    """Bill a period for one account or for all, a batch to a transaction.

    The issue date defaults to today at the supply point.
    """
    if issued and check_day(issued, field="issued") < period.last_day:
        message = f"A bill cannot be issued on {issued}, before its last day ({period.last_day})."
        raise Invalid(message, field="issued")

    def content() -> object:
        return "bills", period, account, issued

    if dry_run:
        meta = structs.replace(meta, key=None)
    log = services.log.view()
    if earlier := completed(log, meta, returns=BillRun, content=content):
        return earlier
    step = structs.replace(meta, key=meta.key or uuid4().hex)
    work = _PeriodBilling(step, period, issued, services.clock(), dry_run)
    pages = account_pages(log, account)
    first = list(islice(pages, 2))
    if account is not None and not work.jobs(log, first[0]):
        raise Invalid(f"Account {account} has no contract from {period}.", field="account")
    if not dry_run:
        publish_shipped(services, step)
    if len(first) < 2:  # One batch commits with its receipt, so it is all or nothing.
        whole = partial(work.bill, Rater(), first[0] if first else [])
        return execute(services, meta, whole, returns=BillRun, content=content)
    run = bill_pages(services, step, work, chain(first, pages), progress)
    return execute(services, meta, lambda uow: run, returns=BillRun, content=content)


class _PeriodBilling(BatchTask[list[str], BillRun], frozen=True):
    meta: CommandMeta
    period: Period
    issued: date | None
    now: datetime
    dry_run: bool

    def begin(self, services: Services) -> Callable[[list[str]], BillRun]:
        rater = Rater()
        return lambda page: transact(services, self.meta, partial(self.bill, rater, page)).result

    def bill(self, rater: Rater, accounts: Sequence[str], uow: UnitOfWork) -> BillRun:
        return issue(uow, rater, self.jobs(uow, accounts), dry_run=self.dry_run)

    def jobs(self, log: LogView, accounts: Sequence[str]) -> list[BillRequest]:
        period, issued = self.period, self.issued
        return [
            BillRequest(
                each,
                cycle_for(each, period),
                issued or max(local_day(self.now, each.timezone), period.last_day),
            )
            for loaded in load_accounts(log, accounts)
            for each in loaded.contracts.values()
            if period.clip(each.start, each.until)
        ]


def bill_pages(
    services: Services,
    meta: CommandMeta,
    work: BatchTask[list[str], BillRun],
    pages: Iterable[list[str]],
    progress: Callable[[int], None],
) -> BillRun:
    run, start = BillRun(), services.log.position
    for page, outcome in share(services, work, pages):
        run.include(outcome)
        progress(len(page))
    if services.workers:
        log = services.as_of().log
        own = {each.event.number for each in written(log, meta, PeriodBilled, after=start)}
        unreported = find_bills(log, sorted(own.difference(run.issued)))
        run.already_billed = [each for each in run.already_billed if each not in own]
        run.issued += unreported
        for each in unreported.values():
            run.add_total(each.event.bill.currency, each.event.bill.total)
    return run


def publish_shipped(services: Services, meta: CommandMeta) -> None:
    """Bring the tariffs in use up to what this version ships, before anything is billed on them."""

    def decide(uow: UnitOfWork) -> None:
        tariffs = Tariffs(uow)
        tariffs.publish(uow, tariffs.logged_codes())

    transact(services, meta, decide)


def issue(
    uow: UnitOfWork, rater: Rater, jobs: Sequence[BillRequest], *, dry_run: bool = False
) -> BillRun:
    """Add a bill for each job whose days have none yet."""
    run, due = BillRun(), []
    claims = uow.streams(billing_stream(job.contract.id) for job in jobs)
    for job in jobs:
        try:
            covering = bills_covering(
                job.period, live_claims(claims[billing_stream(job.contract.id)])
            )
        except ContadorError as error:
            run.failures.append(Failure.of(job, error))
            continue
        run.already_billed += covering
        if not covering:
            due.append(job)
    numbering = Numbering(uow)
    # A bill names the position that it saw, so readings that arrive meanwhile need not stop it.
    for job, rated in zip(due, rater.rate(uow.unguarded, due), strict=True):
        if isinstance(rated, ContadorError):
            run.failures.append(Failure.of(job, rated))
            continue
        bill, contract = rated.bill, job.contract
        run.add_total(bill.currency, bill.total)
        if dry_run:
            preview = Preview(contract.account, contract.id, bill.period, bill.currency, bill.total)
            run.previews.append(preview)
        else:
            run.issued.append(add_bill(uow, numbering, job, rated))
    numbering.close()
    return run


def add_bill(
    uow: UnitOfWork,
    numbering: Numbering,
    job: BillRequest,
    rated: RatedBill,
    *,
    replaces: str | None = None,
    reissued: date | None = None,
) -> str:
    number = numbering.next(market_of(rated.bill.tariff).upper())
    period = rated.bill.period
    cycle = None if job.cycle == period else job.cycle
    uow.add(
        BillIssued(
            number=number,
            account=job.contract.account,
            contract=job.contract.id,
            meter=job.contract.meter,
            cycle=job.cycle,
            seen_position=uow.position,
            bill=rated.bill,
            evidence=rated.evidence,
            replaces=replaces,
            reissued=reissued,
        ),
        PeriodBilled(contract=job.contract.id, period=period, number=number, cycle=cycle),
    )
    return number


def account_pages(log: LogView, account: str | None) -> Iterator[list[str]]:
    """One account, which must exist, or else all of them a batch at a time."""
    if account is None:
        return log.keys(ACCOUNTS, page=_ACCOUNTS_AT_ONCE)
    [found] = load_accounts(log, [identifier(account, field="account")])
    if not found.exists:
        raise NotFound(f'There is no account "{account}".', field="account")
    return iter([[found.id]])


def local_day(now: datetime, timezone: str) -> date:
    return now.astimezone(zone(timezone)).date()
