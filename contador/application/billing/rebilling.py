"""Turns a late or corrected reading, price or contract into a credit note and a new bill.

`stale_bills` finds the bills that have changed, and `corrections` decides what becomes of them.
Each is cancelled whole, and issued again.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date, datetime
from functools import partial
from uuid import uuid4

from msgspec import Struct, structs

from contador.adapters.database.bookmarks import Bookmark
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.billing.accounts import existing_account_id
from contador.application.billing.bills import find_bills, find_documents
from contador.application.billing.corrections import (
    Correction,
    Resume,
    carry_out,
    correction_of,
    next_step,
)
from contador.application.billing.numbering import Numbering
from contador.application.billing.preparing import check_issue_date, prepare
from contador.application.billing.run_results import BillFailure
from contador.application.billing.stale_bills import StaleBillFinder
from contador.application.billing.suspects import REBILL, LastCheck, SuspectFinder
from contador.application.core.batches import BatchTask, share, written
from contador.application.core.commands import CommandResult, completed, execute, transact
from contador.application.core.previews import previewing
from contador.application.core.services import Services
from contador.application.metering.changes import months_read
from contador.domain.billing.bills import BILLING, PeriodBilled, PeriodReleased
from contador.domain.core.events import CommandMeta

_CONTRACTS_AT_ONCE = 250


class Rebilling(Struct):
    """The result of a rebill. `refused` are past the back-billing limit, so their bills stand."""

    corrections: list[Correction] = []
    refused: list[Correction] = []
    failures: list[BillFailure] = []

    @property
    def outcomes(self) -> list[Correction | BillFailure]:
        return [*self.corrections, *self.refused, *self.failures]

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

    check_issue_date(services, issued)
    log = services.log.view()
    if dry_run:
        pending = pending_corrections(services, issued or services.clock(), account, log.position)
        return CommandResult(pending, log.position)
    if earlier := completed(log, meta, returns=Rebilling, content=content):
        return earlier
    step_meta = structs.replace(meta, key=meta.key or uuid4().hex)
    result = _run(services, step_meta, issued or services.clock(), account, progress, dry_run=False)
    return execute(services, meta, lambda uow: result, returns=Rebilling, content=content)


def pending_corrections(
    services: Services,
    now: datetime | date,
    account: str | None = None,
    position: int | None = None,
) -> Rebilling:
    """What `rebill` would do at a position, found by doing it on a log that is not stored."""
    stored = services.log.position if position is None else position
    meta = CommandMeta(actor="preview")
    done = _run(
        previewing(services, stored), meta, now, account, lambda contracts: None, dry_run=True
    )
    pending = Rebilling()
    for outcome in done.outcomes:
        if isinstance(outcome, Correction):
            causes = [cause for cause in outcome.causes if cause <= stored]
            outcome = structs.replace(
                outcome, causes=causes, credit_note=None, replacement=None, further=[]
            )
        pending.include([outcome])
    return pending


def _run(
    services: Services,
    meta: CommandMeta,
    now: datetime | date,
    account: str | None,
    progress: Callable[[int], None],
    *,
    dry_run: bool,
) -> Rebilling:
    with_gaps = prepare(services, meta, account)
    log, result = services.log.view(), Rebilling()
    moment, issued = (now, None) if isinstance(now, datetime) else (services.clock(), now)
    checked = LastCheck.of(services, log, with_gaps) if account is None else None
    task = _RebillTask(meta, log.position, issued, moment, dry_run, checked)
    for page, outcome in share(services, task, billed_contracts(log, account)):
        result.include(outcome.outcomes)
        progress(len(page))
    if services.workers:
        result.include(task.unreported(services.as_of().log, result))
    if checked:
        left = frozenset(refused.contract for refused in result.refused).union(
            failure.contract for failure in result.failures
        )
        services.bookmarks.write(REBILL, Bookmark(log.position, left), services.log.view())
    return result


def billed_contracts(log: LogView, account: str | None) -> Iterator[list[str]]:
    """The contracts that have been billed, including any that were retracted."""
    prefix = "" if account is None else f"{existing_account_id(log, account)}:"
    for page in log.keys(BILLING + prefix, page=_CONTRACTS_AT_ONCE):
        # The contracts of an account "A:B" have the prefix of account "A" too.
        yield [prefix + key for key in page if not prefix or ":" not in key]


class _RebillTask(BatchTask[list[str], Rebilling], frozen=True):
    """Corrects a page of contracts. A credit note commits with its replacement, and before any
    later bill that reads it is computed. With nothing `checked`, every bill is computed again."""

    meta: CommandMeta
    position: int
    issued: date | None
    now: datetime
    dry_run: bool
    checked: LastCheck | None

    def begin(self, services: Services) -> Callable[[list[str]], Rebilling]:
        finder, log = StaleBillFinder(self.issued or self.now), services.log.view(self.position)
        if (checked := self.checked) is None:
            return lambda page: self._correct(services, finder, dict.fromkeys(page, date.min))
        suspects = SuspectFinder(checked)
        months = months_read(log, checked.position)
        return lambda page: self._correct(
            services, finder, suspects.first_days(log, page, checked.position, months)
        )

    def _correct(
        self, services: Services, finder: StaleBillFinder, since: Mapping[str, date]
    ) -> Rebilling:
        # Each page of a dry run has a log of its own, so that its events need not be kept.
        services = previewing(services) if self.dry_run else services
        result, remaining = Rebilling(), {name: Resume(since[name]) for name in sorted(since)}

        def correct_next_bills(
            uow: UnitOfWork,
        ) -> tuple[list[Correction | BillFailure], dict[str, Resume]]:
            step, numbering = (
                next_step(uow, uow.unguarded, finder, remaining),
                Numbering(uow),
            )
            corrections = carry_out(uow, numbering, step.due)
            numbering.close()
            if corrections:
                services.after_corrections(uow, numbering.documents)
            return [*corrections, *step.standing], step.remaining

        while remaining:
            outcomes, remaining = transact(services, self.meta, correct_next_bills).result
            result.include(outcomes)
        return result

    def unreported(self, log: LogView, reported: Rebilling) -> list[Correction]:
        """The corrections of a worker that died, told again from the log as it saw it."""
        known = {correction.number for correction in reported.corrections}
        releases = (r.event for r in written(log, self.meta, PeriodReleased, after=self.position))
        cancelled = {
            release.credit_note: release.number
            for release in releases
            if release.number not in known
        }
        if not cancelled:
            return []
        numbers = [
            r.event.number for r in written(log, self.meta, PeriodBilled, after=self.position)
        ]
        replacements = {
            new.event.replaces: number for number, new in find_bills(log, numbers).items()
        }
        finder, corrections = StaleBillFinder(self.issued or self.now), []
        for note, recorded in find_documents(log, list(cancelled)).items():
            contract, number = recorded.event.contract, cancelled[note]
            as_it_saw = LogView(log.log, recorded.event.seen_position)
            numbered = partial(_is_numbered, number)
            [recheck] = finder.recheck(as_it_saw, {contract: date.min}, numbered)[contract]
            [checked] = (bill for bill in recheck.bills if bill.issued.event.number == number)
            correction = correction_of(as_it_saw, recheck, checked)
            corrections.append(
                structs.replace(correction, credit_note=note, replacement=replacements.get(number))
            )
        return corrections


def _is_numbered(number: str, claim: PeriodBilled) -> bool:
    return claim.number == number
