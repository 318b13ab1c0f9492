"""One account's bills for a period, with all that it takes to check them away from the database."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial

from msgspec import Struct, structs

from contador.adapters.files.signing import SignedDocument, key_file_of, sign
from contador.adapters.log.excerpts import (
    Count,
    Excerpt,
    TracingRecorder,
    check_excerpts,
    excerpts_at,
    hash_of_links,
    links_of,
    log_of,
)
from contador.application.audit.checkpoints import Checkpoint, check_checkpoints
from contador.application.audit.privacy import DIVISIBLE, AccountShare, owner_of
from contador.application.audit.replay import describe_difference, replay
from contador.application.audit.verification import Verification, run_checks
from contador.application.billing.bills import all_bills, find_documents
from contador.application.core.services import ReadView
from contador.application.ledger.balances import known_account
from contador.domain.audit.findings import Problem
from contador.domain.billing.bills import BillIssued, CreditNoteIssued
from contador.domain.core.errors import Conflict, ContadorError, Invalid
from contador.domain.core.messages import message
from contador.domain.core.periods import Period
from contador.domain.ledger.entries import Kind
from contador.projections.ledger.entries import entries_of_accounts


class Bundle(
    Struct, frozen=True, forbid_unknown_fields=True, tag_field="kind", tag="contador.bundle/1"
):
    """What is signed. `bills` are the numbers of its bills and credit notes; `links` may be empty.

    Those in `unreplayed` were computed from days that proved to be someone else's, and cancelled.
    """

    account: str
    period: Period
    position: Count
    signed_at: datetime
    bills: list[str]
    events: list[Excerpt]
    links: bytes
    unreplayed: list[str]


def export_bundle(
    view: ReadView, account: str, period: Period, *, links: bool = False
) -> SignedDocument[Bundle]:
    """Make a bundle. It is checked before it is signed, so one that is handed out does verify."""
    log, services = view.log, view.services
    account = known_account(view, account).id
    documents = (recorded.event for recorded in all_bills(view, account))
    bills = [
        issued
        for issued in documents
        if period.clip(issued.bill.period.start, issued.bill.period.until)
    ]
    numbers = [issued.number for issued in bills]
    needed = _entries(view, account, period, numbers)
    if not needed:
        raise Invalid("audit.nothing_to_export", account=account, period=period, field="account")
    needed.update(*(issued.evidence.positions for issued in bills))
    tracer = TracingRecorder(log)
    if mismatches := replay(tracer.view, [bills]).mismatches:
        raise Conflict("audit.export_does_not_replay", number=mismatches[0].number)
    share, excerpts, spare = AccountShare(log, account), [], []
    for excerpt in excerpts_at(log, needed | tracer.positions):
        fact = excerpt.recorded().event
        if part := share.of(fact, billed_on=excerpt.position in needed):
            excerpts.append(excerpt if part is fact else excerpt.cut_to(part))
            if excerpt.position not in needed and not owner_of(fact):
                spare.append(excerpt.position)
    bundle = Bundle(account, period, log.position, services.clock(), numbers, excerpts, b"", [])
    if problem := next(check_excerpts(excerpts, b""), None):
        raise Conflict("audit.export_of_damaged_log", cause=problem.message)
    failing = {problem.position for problem in _check_bills(bundle)}
    unreplayed = [
        recorded.event.number
        for recorded in log.at(filter(None, failing)).values()
        if isinstance(recorded.event, BillIssued)
    ]
    bundle = structs.replace(bundle, unreplayed=unreplayed)
    if problem := next(_check_bills(bundle), None):
        raise Conflict("audit.rests_on_others_data", cause=problem.message)
    bundle = structs.replace(_without(bundle, spare), links=links_of(log) if links else b"")
    return sign(bundle, key_file_of(services.database))


def _entries(view: ReadView, account: str, period: Period, numbers: list[str]) -> set[int]:
    """The documents, the movements that are in the period or name one, and their reversals."""
    positions = set()
    for entry in view.ask(entries_of_accounts, [account])[account]:
        if entry.kind in (Kind.BILL, Kind.CREDIT_NOTE):
            if entry.reference in numbers:
                positions.add(entry.position)
        elif (
            period.start <= entry.day < period.until
            or entry.bill in numbers
            or entry.reverses in positions
        ):
            positions.add(entry.position)
    return positions


def _without(bundle: Bundle, spare: Sequence[int]) -> Bundle:
    """Replay reads more than it uses. This leaves out, by halves, all that it can do without."""
    gone = set(spare)
    smaller = structs.replace(
        bundle, events=[excerpt for excerpt in bundle.events if excerpt.position not in gone]
    )
    if not spare or not any(_check_bills(smaller)):
        return smaller
    half = len(spare) // 2
    return _without(_without(bundle, spare[:half]), spare[half:]) if half else bundle


def verify_bundle(
    signed: SignedDocument[Bundle],
    checkpoints: Sequence[SignedDocument[Checkpoint]] = (),
    trusted_key: str | None = None,
) -> Verification:
    bundle, fault = signed.content, signed.fault(trusted_key, message("audit.bundle"))
    if checkpoints and not bundle.links:
        raise Invalid("audit.bundle_lacks_links")
    checks = {"signature": iter([Problem("signature", None, fault)] if fault else [])}
    if checkpoints:
        checks["checkpoints"] = check_checkpoints(
            checkpoints, trusted_key, bundle.position, partial(hash_of_links, bundle.links)
        )
    return run_checks(
        bundle.position,
        check_excerpts(bundle.events, bundle.links),
        always=checks,
        if_sound={"replay": _check_bills(bundle)},
    )


def _check_bills(bundle: Bundle) -> Iterator[Problem]:
    for excerpt in bundle.events:
        if excerpt.cut and not isinstance(excerpt.recorded().event, DIVISIBLE):
            fault = message("audit.wrongly_cut", position=excerpt.position)
            yield Problem("replay", excerpt.position, fault)
    with log_of(bundle.events) as log:
        documents = find_documents(log, bundle.bills)
        bills = [
            recorded.event
            for recorded in documents.values()
            if recorded.event.account == bundle.account
        ]
        for number in sorted(set(bundle.bills).difference(issued.number for issued in bills)):
            yield Problem("replay", None, message("audit.bill_missing", number=number))
        cancelled = {note.cancels for note in bills if isinstance(note, CreditNoteIssued)}
        for number in sorted(set(bundle.unreplayed) - cancelled):
            yield Problem("replay", None, message("audit.unreplayed_bill_stands", number=number))
        try:
            wanted = [issued for issued in bills if issued.number not in bundle.unreplayed]
            mismatches = replay(log, [wanted]).mismatches
        except (ContadorError, LookupError) as error:
            yield Problem("replay", None, message("audit.event_missing", cause=error))
            return
        for mismatch in mismatches:
            difference = describe_difference(mismatch.differences[0])
            fault = message("audit.does_not_replay", number=mismatch.number, difference=difference)
            yield Problem("replay", documents[mismatch.number].position, fault)
