"""Turns a late or corrected reading, price or contract into a credit note and a new bill.

`stale_bills` finds the bills that have changed. Here each is cancelled whole, and issued again.
"""

from collections.abc import Callable, Iterable
from datetime import date, datetime
from functools import partial
from typing import NamedTuple
from uuid import uuid4

from msgspec import Struct, structs

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.billing.bills import bills_at, find_documents
from contador.application.billing.issuing import publish_shipped
from contador.application.billing.numbering import Numbering
from contador.application.billing.run_results import BillFailure
from contador.application.billing.stale_bills import (
    Correction,
    StaleBill,
    StaleBillFinder,
    StartDays,
)
from contador.application.core.batches import BatchTask, share, written
from contador.application.core.commands import CommandResult, completed, execute, transact
from contador.application.core.services import Services
from contador.domain.billing.bills import PeriodReleased
from contador.domain.core.events import CommandMeta

# A replacement follows its credit note and the release of its period in the log.
_REPLACEMENT_OFFSET = 2


class Rebilling(Struct):
    """The result of a rebill. `refused` are past the back-billing limit, so their bills stand."""

    corrections: list[Correction] = []
    refused: list[Correction] = []
    failures: list[BillFailure] = []

    def include(self, outcomes: Iterable[Correction | BillFailure]) -> None:
        for outcome in outcomes:
            if isinstance(outcome, BillFailure):
                self.failures.append(outcome)
            elif outcome.refusal:
                self.refused.append(outcome)
            else:
                self.corrections.append(outcome)


def rebill(
    services: Services,
    meta: CommandMeta,
    *,
    account: str | None = None,
    issued: date | None = None,
    dry_run: bool = False,
    progress: Callable[[int], None] = lambda contracts: None,
) -> CommandResult[Rebilling]:
    """Correct the stale bills of one account or of all."""

    def content() -> object:
        return "rebill", account, issued

    log = services.log.view()
    if dry_run:
        pending = pending_corrections(log, issued or services.clock(), account)
        return CommandResult(pending, log.position)
    if earlier := completed(log, meta, returns=Rebilling, content=content):
        return earlier
    step_meta = structs.replace(meta, key=meta.key or uuid4().hex)
    publish_shipped(services, step_meta)
    log, result = services.log.view(), Rebilling()
    task = _RebillTask(step_meta, log.position, issued, services.clock())
    for page, outcome in share(services, task, task.finder(log).contract_pages(account)):
        result.include([*outcome.corrections, *outcome.refused, *outcome.failures])
        progress(len(page))
    if services.workers:
        result.include(task.unreported(services.as_of().log, result))
    return execute(services, meta, lambda uow: result, returns=Rebilling, content=content)


def pending_corrections(
    log: LogView, now: datetime | date, account: str | None = None
) -> Rebilling:
    """What `rebill` would do, short of the bills that would change only because another had."""
    finder, result = StaleBillFinder(log, now), Rebilling()
    for remaining in finder.contract_pages(account):
        while remaining:
            check = finder.check_next_bills(log, remaining)
            result.include([*(stale.correction for stale in check.stale), *check.failures])
            remaining = check.remaining
    return result


class _RebillStep(NamedTuple):
    outcomes: list[Correction | BillFailure]
    remaining: StartDays


class _RebillTask(BatchTask[StartDays, Rebilling], frozen=True):
    """Corrects a page of contracts, one bill of each to a transaction.

    So a credit note commits with its replacement, and before the contract's next bill is checked.
    """

    meta: CommandMeta
    position: int
    issued: date | None
    now: datetime

    def finder(self, log: LogView) -> StaleBillFinder:
        return StaleBillFinder(log, self.issued or self.now)

    def begin(self, services: Services) -> Callable[[StartDays], Rebilling]:
        return partial(self._correct, services, self.finder(services.log.view(self.position)))

    def _correct(
        self, services: Services, finder: StaleBillFinder, remaining: StartDays
    ) -> Rebilling:
        result = Rebilling()
        while remaining:
            correct_next_bills = partial(_correct_next_bills, finder, remaining)
            step = transact(services, self.meta, correct_next_bills).result
            result.include(step.outcomes)
            remaining = step.remaining
        return result

    def unreported(self, log: LogView, reported: Rebilling) -> list[Correction]:
        """The corrections of a worker that died, told again from the log as it saw it."""
        known = {correction.number for correction in reported.corrections}
        releases = (r.event for r in written(log, self.meta, PeriodReleased, after=self.position))
        numbers = [release.credit_note for release in releases if release.number not in known]
        finder, corrections = self.finder(LogView(log.log, self.position)), []
        for number, recorded in find_documents(log, numbers).items():
            note = recorded.event
            as_it_saw = LogView(log.log, note.seen_position)
            check = finder.check_next_bills(as_it_saw, {note.contract: note.bill.period.start})
            [stale] = check.stale
            replacement = None
            if stale.replacement:
                [new_bill] = bills_at(log, [recorded.position + _REPLACEMENT_OFFSET])
                replacement = new_bill.event.number
            corrections.append(
                structs.replace(stale.correction, credit_note=number, replacement=replacement)
            )
        return corrections


def _correct_next_bills(finder: StaleBillFinder, days: StartDays, uow: UnitOfWork) -> _RebillStep:
    check = finder.check_next_bills(uow, days, unguarded=uow.unguarded)
    numbering = Numbering(uow)
    corrections = [_cancel_and_replace(numbering, stale) for stale in check.stale]
    numbering.close()
    return _RebillStep([*corrections, *check.failures], check.remaining)


def _cancel_and_replace(numbering: Numbering, stale: StaleBill) -> Correction:
    if stale.correction.refusal:
        return stale.correction
    credit_note, new_number = numbering.add_credit_note(stale.bill, stale.day), None
    if new := stale.replacement:
        new_number = numbering.add_bill(
            new.request, new.rated, replaces=stale.bill.event.number, reissued=stale.day
        )
    return structs.replace(stale.correction, credit_note=credit_note, replacement=new_number)
