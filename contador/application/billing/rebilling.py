"""Corrects bills: each is cancelled whole by a credit note, and issued again."""

from collections.abc import Callable, Iterable
from datetime import date, datetime
from functools import partial
from uuid import uuid4

from msgspec import Struct, structs

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.billing.bills import bills_at, find_documents
from contador.application.billing.issuing import Failure, Numbering, add_bill, publish_shipped
from contador.application.billing.stale_bills import Correction, Outdated, StaleBillFinder, Wave
from contador.application.core.batches import BatchTask, share, written
from contador.application.core.commands import CommandResult, completed, execute, transact
from contador.application.core.services import Services
from contador.domain.billing.bills import CreditNoteIssued, Evidence, PeriodReleased, credit_series
from contador.domain.core.events import CommandMeta


class Rebilling(Struct):
    """`refused` are past the back-billing limit, and `failures` could not be computed again."""

    corrections: list[Correction] = []
    refused: list[Correction] = []
    failures: list[Failure] = []

    def include(self, found: Iterable[Correction | Failure]) -> None:
        for each in found:
            if isinstance(each, Failure):
                self.failures.append(each)
            else:
                (self.refused if each.refusal else self.corrections).append(each)


def pending_corrections(
    log: LogView, now: datetime | date, account: str | None = None
) -> Rebilling:
    """What `rebill` would do, short of the bills that would change only because another had."""
    reviewer, result = StaleBillFinder(log, now), Rebilling()
    for reached in reviewer.starts(account):
        while reached:
            found, reached = reviewer.wave(log, reached)
            result.include(e.correction if isinstance(e, Outdated) else e for e in found)
    return result


def rebill(
    services: Services,
    meta: CommandMeta,
    *,
    account: str | None = None,
    issued: date | None = None,
    progress: Callable[[int], None] = lambda contracts: None,
) -> CommandResult[Rebilling]:
    """A credit note commits with its replacement, and before the contract's next bill is seen."""

    def content() -> object:
        return "rebill", account, issued

    if earlier := completed(services.log.view(), meta, returns=Rebilling, content=content):
        return earlier
    step = structs.replace(meta, key=meta.key or uuid4().hex)
    publish_shipped(services, step)
    log, result = services.log.view(), Rebilling()
    work = _Correcting(step, log.position, issued, services.clock())
    for reached, outcome in share(services, work, work.reviewer(log).starts(account)):
        result.include([*outcome.corrections, *outcome.refused, *outcome.failures])
        progress(len(reached))
    if services.workers:
        result.include(work.unreported(services.as_of().log, result))
    return execute(services, meta, lambda uow: result, returns=Rebilling, content=content)


class _Correcting(BatchTask[dict[str, date], Rebilling], frozen=True):
    meta: CommandMeta
    position: int
    issued: date | None
    now: datetime

    def reviewer(self, log: LogView) -> StaleBillFinder:
        return StaleBillFinder(log, self.issued or self.now)

    def begin(self, services: Services) -> Callable[[dict[str, date]], Rebilling]:
        reviewer = self.reviewer(services.log.view(self.position))

        def decide(
            reached: dict[str, date], uow: UnitOfWork
        ) -> tuple[Wave, list[Correction | Failure]]:
            wave = reviewer.wave(uow, reached, rating=uow.unguarded)
            return wave, _correct(uow, wave.found)

        def correct(reached: dict[str, date]) -> Rebilling:
            result = Rebilling()
            while reached:
                (_, reached), done = transact(services, self.meta, partial(decide, reached)).result
                result.include(done)
            return result

        return correct

    def unreported(self, log: LogView, reported: Rebilling) -> list[Correction]:
        """The corrections of a worker that died, told again from the log as it saw it."""
        known = {each.number for each in reported.corrections}
        released = written(log, self.meta, PeriodReleased, after=self.position)
        numbers = [each.event.credit_note for each in released if each.event.number not in known]
        reviewer, found = self.reviewer(LogView(log.log, self.position)), []
        for number, recorded in find_documents(log, numbers).items():
            note = recorded.event
            [outdated], _ = reviewer.wave(
                LogView(log.log, note.seen_position), {note.contract: note.bill.period.start}
            )
            assert isinstance(outdated, Outdated)
            # A replacement follows its credit note and the release of its period.
            new = bills_at(log, [recorded.position + 2] if outdated.new else [])
            replacement = new[0].event.number if new else None
            found.append(
                structs.replace(outdated.correction, credit_note=number, replacement=replacement)
            )
        return found


def _correct(uow: UnitOfWork, found: list[Outdated | Failure]) -> list[Correction | Failure]:
    numbering = Numbering(uow)
    done = [
        _replace(uow, numbering, each) if isinstance(each, Outdated) else each for each in found
    ]
    numbering.close()
    return done


def _replace(uow: UnitOfWork, numbering: Numbering, outdated: Outdated) -> Correction:
    recorded, day, new, correction = outdated
    if correction.refusal:
        return correction
    old = recorded.event
    note = numbering.next(credit_series(old.number))
    uow.add(
        CreditNoteIssued(
            number=note,
            account=old.account,
            contract=old.contract,
            meter=old.meter,
            cycle=old.cycle,
            seen_position=uow.position,
            bill=old.bill.mirrored(day),
            evidence=Evidence([], [], [], bills=[recorded.position]),
            cancels=old.number,
        ),
        PeriodReleased(contract=old.contract, number=old.number, credit_note=note),
    )
    number = add_bill(uow, numbering, *new, replaces=old.number, reissued=day) if new else None
    return structs.replace(correction, credit_note=note, replacement=number)
