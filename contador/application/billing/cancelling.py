"""Cancels one bill by a credit note. Its days are then unbilled, and the next run bills them."""

from datetime import date
from decimal import Decimal

from msgspec import Struct

from contador.adapters.log.store import UnitOfWork
from contador.application.billing.accounts import contracts_of
from contador.application.billing.bills import bill_numbered, claims_of, find_bills
from contador.application.billing.mending import Mended, mend
from contador.application.billing.numbering import Numbering
from contador.application.billing.preparing import check_issue_date
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.domain.core.errors import Conflict, Invalid
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import Period, local_day


class Cancellation(Struct, frozen=True, kw_only=True):
    """In a preview, `credit_note` is the number that it would take now."""

    number: str
    credit_note: str
    account: str
    period: Period
    currency: str
    total: Decimal


def cancel_bill(
    services: Services,
    meta: CommandMeta,
    number: str,
    *,
    issued: date | None = None,
    preview: bool = False,
) -> CommandResult[Mended[Cancellation]]:
    """The credit note is dated `issued`, or else today, but never before the bill."""
    check_issue_date(services, issued)

    def cancel(services: Services, meta: CommandMeta) -> CommandResult[Cancellation]:
        return execute(
            services,
            meta,
            lambda uow: _cancel(services, uow, number, issued),
            returns=Cancellation,
            content=lambda: ("cancel bill", number, issued),
        )

    return mend(services, meta, cancel, accounts=lambda done: [done.account], preview=preview)


def _cancel(services: Services, uow: UnitOfWork, number: str, day: date | None) -> Cancellation:
    bill_numbered(uow, number)
    if (issued := find_bills(uow, [number]).get(number)) is None:
        raise Invalid("billing.credit_note_not_cancelled", number=number, field="number")
    bill = issued.event
    if number not in (claim.number for claim in claims_of(uow, [bill.contract])[bill.contract]):
        raise Conflict("billing.already_cancelled", number=number, field="number")
    if day and day < bill.dated:
        raise Invalid("billing.corrected_before_dated", dated=bill.dated, day=day, field="issued")
    timezone = next((contract.timezone for contract in contracts_of(uow, [bill.account])), "UTC")
    numbering = Numbering(uow)
    note = numbering.add_credit_note(
        issued, day or max(local_day(services.clock(), timezone), bill.dated)
    )
    numbering.close()
    services.after_corrections(uow, numbering.documents)
    return Cancellation(
        number=number,
        credit_note=note,
        account=bill.account,
        period=bill.bill.period,
        currency=bill.bill.currency,
        total=bill.bill.total,
    )
