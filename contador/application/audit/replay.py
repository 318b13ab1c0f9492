"""Recomputes each bill from the log at the position that it saw, and compares line by line."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby

from msgspec import Struct

from contador.adapters.log.store import LogView
from contador.application.billing.bills import find_bills
from contador.application.billing.rating import BillRequest, Rater
from contador.application.contracts.accounts import load_accounts
from contador.application.core.batches import BatchTask, share
from contador.application.core.services import Services
from contador.domain.billing.bills import Billed, CreditNoteIssued
from contador.domain.billing.comparison import Difference, compare
from contador.domain.core.errors import ContadorError, NotFound

_POSITIONS_AT_ONCE = 2000


class Mismatch(Struct, frozen=True):
    number: str
    account: str
    differences: list[Difference]


class Replay(Struct):
    bills: int = 0
    credit_notes: int = 0
    lines: int = 0
    mismatches: list[Mismatch] = []


def replay_all(
    log: LogView, account: str | None = None, services: Services | None = None
) -> Replay:
    """It reads the log alone: no projection, and none of the installed tariffs or prices.

    Given the books, it shares the work among their workers.
    """
    if account is not None and not load_accounts(log, [account])[0].exists:
        raise NotFound(f'There is no account "{account}".', field="account")
    if not (services and services.workers):
        return _replay_after(log, 0, account)
    report, starts = Replay(), range(0, log.position, _POSITIONS_AT_ONCE)
    spans = ((after, min(after + _POSITIONS_AT_ONCE, log.position)) for after in starts)
    for _, part in share(services, _Replaying(account), spans):
        report.bills += part.bills
        report.credit_notes += part.credit_notes
        report.lines += part.lines
        report.mismatches += part.mismatches
    return report


class _Replaying(BatchTask[tuple[int, int], Replay], frozen=True):
    account: str | None

    def begin(self, services: Services) -> Callable[[tuple[int, int]], Replay]:
        return lambda span: _replay_after(services.log.view(span[1]), span[0], self.account)


def _replay_after(log: LogView, after: int, account: str | None) -> Replay:
    pages = (
        [each.event for each in page if account in (None, each.event.account)]
        for page in log.pages(Billed, after=after)
    )
    return replay(log, pages)


def replay(log: LogView, pages: Iterable[Sequence[Billed]]) -> Replay:
    report, rater = Replay(), Rater()
    for page in pages:
        for seen, group in groupby(page, key=lambda each: each.seen_position):
            past, documents = LogView(log.log, min(seen, log.position)), list(group)
            notes = [each for each in documents if isinstance(each, CreditNoteIssued)]
            bills = [each for each in documents if not isinstance(each, CreditNoteIssued)]
            report.bills += len(bills)
            report.credit_notes += len(notes)
            for issued, differences in chain(_mirrored(past, notes), _replayed(past, rater, bills)):
                report.lines += len(issued.bill.lines)
                if differences:
                    report.mismatches.append(Mismatch(issued.number, issued.account, differences))
    return report


def _mirrored(
    log: LogView, notes: list[CreditNoteIssued]
) -> Iterator[tuple[Billed, list[Difference]]]:
    cancelled = find_bills(log, [each.cancels for each in notes])
    for note in notes:
        bill = cancelled.get(note.cancels)
        if bill is None or bill.event.contract != note.contract:
            yield note, [Difference("bill cancelled", note.cancels, None)]
        else:
            yield note, compare(note.bill, bill.event.bill.mirrored(note.bill.issued))


def _replayed(
    log: LogView, rater: Rater, bills: Sequence[Billed]
) -> Iterator[tuple[Billed, list[Difference]]]:
    known, jobs = [], []
    for issued, account in zip(bills, load_accounts(log, [b.account for b in bills]), strict=True):
        contract = account.contracts.get(issued.contract)
        if contract is None or contract.meter != issued.meter:
            yield issued, [Difference("contract", f"{issued.contract} on {issued.meter}", None)]
        else:
            known.append(issued)
            jobs.append(BillRequest(contract, issued.cycle, issued.bill.issued))
    for issued, rated in zip(known, rater.rate(log, jobs), strict=True):
        if isinstance(rated, ContadorError):
            yield issued, [Difference("total", str(issued.bill.money), f"no bill: {rated}")]
            continue
        differences = compare(issued.bill, rated.bill)
        if issued.evidence != rated.evidence:
            then, now = (str(each.positions) for each in (issued.evidence, rated.evidence))
            differences.append(Difference("events used", then, now))
        yield issued, differences
