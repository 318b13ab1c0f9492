"""Lets an account's held bills be issued as they are."""

from msgspec import Struct

from contador.adapters.log.store import UnitOfWork
from contador.application.billing.accounts import existing_account_id
from contador.application.billing.issuing import issue_bills
from contador.application.billing.mending import Mended, mend
from contador.application.billing.rebilling import pending_corrections
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.domain.billing.holds import HoldReleased, holds_stream
from contador.domain.core.errors import NotFound
from contador.domain.core.events import CommandMeta
from contador.domain.core.messages import Message
from contador.domain.core.periods import Period


class ReleasedBill(Struct, frozen=True):
    contract: str
    period: Period
    findings: list[Message]


class Release(Struct, frozen=True):
    account: str
    released: list[ReleasedBill]


def release_holds(
    services: Services,
    meta: CommandMeta,
    account: str,
    period: Period | None = None,
    *,
    preview: bool = False,
) -> CommandResult[Mended[Release]]:
    """Those that `bill` or `rebill` would hold now: all of them, or those of one period."""
    account = existing_account_id(services.log.view(), account)

    def release(services: Services, meta: CommandMeta) -> CommandResult[Release]:
        def decide(uow: UnitOfWork) -> Release:
            if not (held := _held(services, meta, account, period)):
                raise NotFound("billing.nothing_held", account=account, field="account")
            uow.streams(holds_stream(bill.contract) for bill in held)
            uow.add(
                *(
                    HoldReleased(contract=b.contract, period=b.period, findings=b.findings)
                    for b in held
                )
            )
            return Release(account, held)

        return execute(
            services, meta, decide, returns=Release, content=lambda: ("release", account, period)
        )

    return mend(services, meta, release, accounts=lambda done: [account], preview=preview)


def _held(
    services: Services, meta: CommandMeta, account: str, period: Period | None
) -> list[ReleasedBill]:
    failures = pending_corrections(services, services.clock(), account).failures
    for asked in dict.fromkeys([period, None]):
        failures += issue_bills(
            services, meta, asked, account=account, dry_run=True
        ).result.failures
    held = {
        (failure.contract, failure.period): ReleasedBill(
            failure.contract, failure.period, failure.findings
        )
        for failure in failures
        if failure.findings and failure.period
        if period is None or period.clip(failure.period.start, failure.period.until)
    }
    return list(held.values())
