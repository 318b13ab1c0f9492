"""The bill run: issues the bills of one period, or all that are due by each contract's cycle.

A contract's days are billed once, however often and by however many it is asked. `rating` computes
each bill, and `numbering` gives it its number.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime
from functools import partial
from itertools import chain, islice
from uuid import uuid4

from msgspec import structs

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.billing.bills import claims_of, find_bills
from contador.application.billing.numbering import Numbering
from contador.application.billing.rating import BillRequest, Rater
from contador.application.billing.run_results import BillFailure, BillPreview, BillRun
from contador.application.contracts.accounts import load_accounts
from contador.application.core.batches import BatchTask, share, written
from contador.application.core.commands import CommandResult, completed, execute, transact
from contador.application.core.services import Services
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.billing.bills import PeriodBilled, bills_covering
from contador.domain.billing.cycles import cycle_for, next_cycle
from contador.domain.contracts.accounts import ACCOUNTS, Contract
from contador.domain.core.errors import ContadorError, Invalid, NotFound
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import identifier
from contador.domain.core.periods import Period, check_day, local_day

_ACCOUNTS_AT_ONCE = 250


def asked_period(start: date | None, until: date | None) -> Period | None:
    """The period to bill, or None for whatever is due."""
    if start and until:
        return Period.checked(start, until)
    if start or until:
        raise Invalid("billing.half_a_period", field="until" if start else "from")
    return None


def issue_bills(
    services: Services,
    meta: CommandMeta,
    period: Period | None = None,
    *,
    account: str | None = None,
    issued: date | None = None,
    dry_run: bool = False,
    progress: Callable[[int], None] = lambda accounts: None,
) -> CommandResult[BillRun]:
    """Bill one account or all: for a period, or else every period that ended by the issue date.

    The issue date defaults to today at the supply point.
    """
    if period and issued and check_day(issued, field="issued") < period.last_day:
        raise Invalid(
            "billing.issued_too_early", issued=issued, last_day=period.last_day, field="issued"
        )

    def content() -> object:
        return ("bills", period, account, issued) if period else ("due bills", account, issued)

    if dry_run:
        meta = structs.replace(meta, key=None)
    log = services.log.view()
    if earlier := completed(log, meta, returns=BillRun, content=content):
        return earlier

    step_meta, now = structs.replace(meta, key=meta.key or uuid4().hex), services.clock()
    pages = account_pages(log, account)
    first_pages = list(islice(pages, 2))
    first_page = first_pages[0] if first_pages else []
    task: _PeriodTask | _DueTask
    if period:
        task = _PeriodTask(step_meta, period, issued, now, dry_run)
        if account is not None and not task.requests(log, first_page):
            raise Invalid("billing.no_contract_in", account=account, period=period, field="account")
    else:
        task = _DueTask(step_meta, issued, now, dry_run)
    if not dry_run:
        publish_shipped(services, step_meta)

    if isinstance(task, _PeriodTask) and len(first_pages) < 2:
        # One batch commits with its receipt, so it is all or nothing.
        only_batch = partial(task.bill, Rater(), first_page)
        return execute(services, meta, only_batch, returns=BillRun, content=content)
    run = _bill_pages(services, step_meta, task, chain(first_pages, pages), progress)
    return execute(services, meta, lambda uow: run, returns=BillRun, content=content)


class _PeriodTask(BatchTask[list[str], BillRun], frozen=True):
    """Bills one period for a page of accounts, in one transaction."""

    meta: CommandMeta
    period: Period
    issued: date | None
    now: datetime
    dry_run: bool

    def begin(self, services: Services) -> Callable[[list[str]], BillRun]:
        rater = Rater()
        return lambda page: transact(services, self.meta, partial(self.bill, rater, page)).result

    def bill(self, rater: Rater, accounts: Sequence[str], uow: UnitOfWork) -> BillRun:
        return issue(uow, rater, self.requests(uow, accounts), dry_run=self.dry_run)

    def requests(self, log: LogView, accounts: Sequence[str]) -> list[BillRequest]:
        period, issued = self.period, self.issued
        return [
            BillRequest(
                contract,
                cycle_for(contract, period),
                issued or max(local_day(self.now, contract.timezone), period.last_day),
            )
            for contract in contracts_of(log, accounts)
            if period.clip(contract.start, contract.until)
        ]


class _DueTask(BatchTask[list[str], BillRun], frozen=True):
    """Bills all that is due for a page of accounts.

    A contract's periods go in order, a transaction apart, since a bill may read those before it.
    """

    meta: CommandMeta
    issued: date | None
    now: datetime
    dry_run: bool

    def begin(self, services: Services) -> Callable[[list[str]], BillRun]:
        return partial(self._bill, services, Rater())

    def _bill(self, services: Services, rater: Rater, accounts: list[str]) -> BillRun:
        run, done_until = BillRun(), dict[str, date]()
        while accounts:
            bill_next_periods = partial(self._bill_next_periods, rater, accounts, done_until)
            requests, outcome = transact(services, self.meta, bill_next_periods).result
            run.include(outcome)
            done_until |= {request.contract.id: request.cycle.until for request in requests}
            accounts = list(dict.fromkeys(request.contract.account for request in requests))
        return run

    def _bill_next_periods(
        self, rater: Rater, accounts: Sequence[str], done_until: dict[str, date], uow: UnitOfWork
    ) -> tuple[list[BillRequest], BillRun]:
        contracts, requests = contracts_of(uow, accounts), []
        claims = claims_of(uow, [contract.id for contract in contracts])
        for contract in contracts:
            cycle = next_cycle(contract, claims[contract.id], done_until.get(contract.id, date.min))
            today = self.issued or local_day(self.now, contract.timezone)
            if cycle and (request := BillRequest(contract, cycle, today)).period.until <= today:
                requests.append(request)
        return requests, issue(uow, rater, requests, dry_run=self.dry_run)


def _bill_pages(
    services: Services,
    meta: CommandMeta,
    task: BatchTask[list[str], BillRun],
    pages: Iterable[list[str]],
    progress: Callable[[int], None],
) -> BillRun:
    run, start = BillRun(), services.log.position
    for page, outcome in share(services, task, pages):
        run.include(outcome)
        progress(len(page))
    if services.workers:
        # A worker may commit a page and die. Whoever repeats that page finds it already billed.
        log = services.as_of().log
        own = {claim.event.number for claim in written(log, meta, PeriodBilled, after=start)}
        unreported = find_bills(log, sorted(own.difference(run.issued)))
        run.already_billed = [number for number in run.already_billed if number not in own]
        run.issued += unreported
        for recorded in unreported.values():
            run.add_total(recorded.event.bill.currency, recorded.event.bill.total)
    return run


def publish_shipped(services: Services, meta: CommandMeta) -> None:
    """Bring the tariffs in use up to what this version ships, before anything is billed on them."""

    def decide(uow: UnitOfWork) -> None:
        tariffs = Tariffs(uow)
        tariffs.publish(uow, tariffs.logged_codes())

    transact(services, meta, decide)


def issue(
    uow: UnitOfWork, rater: Rater, requests: Sequence[BillRequest], *, dry_run: bool = False
) -> BillRun:
    """Add a bill for each request whose days have none yet."""
    run, unbilled = BillRun(), []
    claims = claims_of(uow, [request.contract.id for request in requests])
    for request in requests:
        try:
            covering = bills_covering(request.period, claims[request.contract.id])
        except ContadorError as error:
            run.failures.append(BillFailure.of(request, error))
            continue
        run.already_billed += covering
        if not covering:
            unbilled.append(request)
    numbering = Numbering(uow)
    # A bill names the position that it saw, so readings that arrive meanwhile need not stop it.
    for request, rated in zip(unbilled, rater.rate(uow.unguarded, unbilled), strict=True):
        if isinstance(rated, ContadorError):
            run.failures.append(BillFailure.of(request, rated))
            continue
        bill, contract = rated.bill, request.contract
        run.add_total(bill.currency, bill.total)
        if dry_run:
            run.previews.append(
                BillPreview(contract.account, contract.id, bill.period, bill.currency, bill.total)
            )
        else:
            run.issued.append(numbering.add_bill(request, rated))
    numbering.close()
    return run


def account_pages(log: LogView, account: str | None) -> Iterator[list[str]]:
    """The id of one account, which must exist, or else those of all, a page at a time."""
    if account is None:
        return log.keys(ACCOUNTS, page=_ACCOUNTS_AT_ONCE)
    return iter([[existing_account_id(log, account)]])


def existing_account_id(log: LogView, typed: str) -> str:
    [account] = load_accounts(log, [identifier(typed, field="account")])
    if not account.exists:
        raise NotFound("core.no_account", account=typed, field="account")
    return account.id


def contracts_of(log: LogView, ids: Sequence[str]) -> list[Contract]:
    accounts = load_accounts(log, ids)
    return [contract for account in accounts for contract in account.contracts.values()]
