"""Closes the books before a day, and lists the closings."""

from datetime import date, datetime

from msgspec import Struct, field, structs

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.billing.issuing import issue_bills
from contador.application.billing.rebilling import rebill
from contador.application.contracts.accounts import load_accounts
from contador.application.core.commands import CommandResult, completed, execute
from contador.application.core.services import Services
from contador.application.ledger.revenue import revenue_report
from contador.domain.contracts.accounts import ACCOUNTS
from contador.domain.core.events import CommandMeta
from contador.domain.core.messages import Message, message
from contador.domain.core.periods import check_day
from contador.domain.ledger.closings import CLOSINGS, BooksClosed, Closings
from contador.domain.ledger.days import account_day
from contador.domain.ledger.revenue import RevenueReport

_MOST_NAMED = 10


class Closing(Struct, frozen=True, kw_only=True):
    """The days that one closing shut. The first has no start."""

    start: date | None = field(name="from")
    until: date
    position: int
    recorded_at: datetime
    actor: str
    reason: str | None


class ClosedPeriod(Struct, frozen=True, kw_only=True):
    """What was closed or, in a preview, would be. The counts are of bills for days in it."""

    start: date | None = field(name="from")
    until: date
    preview: bool
    unissued: int
    stale: int
    warnings: list[Message]
    report: RevenueReport


class _Receipt(Struct, frozen=True):
    """The lists have the account of each bill that is unissued or stale."""

    start: date | None
    unissued: list[str]
    stale: list[str]


def close_books(
    services: Services, meta: CommandMeta, until: date, *, preview: bool = False
) -> CommandResult[ClosedPeriod]:
    """From now on, whatever is dated before `until` is booked on that day."""
    check_day(until, field="until")
    log = services.log.view()
    if preview:
        _, receipt = _survey(services, meta, log, until)
        done = CommandResult(receipt, log.position)
    else:
        done = _close(services, meta, log, until)
    start, unissued, stale = done.result.start, done.result.unissued, done.result.stale
    warnings = []
    if unissued:
        accounts = _first_few(unissued)
        warnings.append(message("ledger.closing_unissued", count=len(unissued), accounts=accounts))
    if stale:
        warnings.append(
            message("ledger.closing_stale", count=len(stale), accounts=_first_few(stale))
        )
    closed = ClosedPeriod(
        start=start,
        until=until,
        preview=preview,
        unissued=len(unissued),
        stale=len(stale),
        warnings=warnings,
        report=revenue_report(services.as_of(done.position), start, until),
    )
    return CommandResult(closed, done.position)


def list_closings(log: LogView) -> list[Closing]:
    closings: list[Closing] = []
    for recorded in log.stream(CLOSINGS):
        assert isinstance(recorded.event, BooksClosed)
        closings.append(
            Closing(
                start=closings[-1].until if closings else None,
                until=recorded.event.until,
                position=recorded.position,
                recorded_at=recorded.at,
                actor=recorded.actor,
                reason=recorded.reason,
            )
        )
    return closings


def _close(
    services: Services, meta: CommandMeta, log: LogView, until: date
) -> CommandResult[_Receipt]:
    def content() -> object:
        return "close", until

    if earlier := completed(log, meta, returns=_Receipt, content=content):
        return earlier
    today, receipt = _survey(services, meta, log, until)

    def decide(uow: UnitOfWork) -> _Receipt:
        closings = Closings(uow.stream(CLOSINGS))
        uow.add(closings.close(until, today))
        return structs.replace(receipt, start=closings.first_open_day)

    return execute(services, meta, decide, returns=_Receipt, content=content)


def _survey(
    services: Services, meta: CommandMeta, log: LogView, until: date
) -> tuple[date, _Receipt]:
    """Today, and what is left undone on the days to close. A bad day is refused before that."""
    closings, today = Closings(log.stream(CLOSINGS)), _earliest_today(log, services.clock())
    closings.close(until, today)
    meta = structs.replace(meta, key=None)
    run = issue_bills(services, meta, dry_run=True).result
    unissued = [bill.account for bill in run.previews if bill.period.until <= until]
    unissued += [f.account for f in run.failures if not f.period or f.period.until <= until]
    pending = rebill(services, meta, dry_run=True).result
    stale = [c.account for c in (*pending.corrections, *pending.refused) if c.period.start < until]
    stale += [f.account for f in pending.failures if not f.period or f.period.start < until]
    return today, _Receipt(closings.first_open_day, unissued, stale)


def _earliest_today(log: LogView, now: datetime) -> date:
    """The books are those of every supply point, so a day must have ended at all of them."""
    days = (
        account_day(account.contracts.values(), now)
        for page in log.keys(ACCOUNTS)
        for account in load_accounts(log, page)
    )
    return min(days, default=account_day([], now))


def _first_few(accounts: list[str]) -> list[str]:
    names = list(dict.fromkeys(accounts))
    return names if len(names) <= _MOST_NAMED else [*names[:_MOST_NAMED], "…"]
