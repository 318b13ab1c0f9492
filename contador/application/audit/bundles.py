"""One account's bills for a period, with all that it takes to check them away from the database."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial

from msgspec import Struct, structs

from contador.adapters.files.signing import Signed, key_file_of, sign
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
from contador.application.audit.replay import replay
from contador.application.audit.verification import Verification, run_checks
from contador.application.billing.bills import all_bills, find_documents
from contador.application.core.services import ReadView
from contador.application.ledger.balances import known_account
from contador.domain.audit.findings import Problem
from contador.domain.billing.bills import BillIssued, CreditNoteIssued
from contador.domain.core.errors import Conflict, ContadorError, Invalid
from contador.domain.core.periods import Period
from contador.domain.ledger.entries import Kind
from contador.projections.ledger import entries_of_accounts


class Bundle(
    Struct, frozen=True, forbid_unknown_fields=True, tag_field="kind", tag="contador.bundle/1"
):
    """`bills` are the numbers of its bills and credit notes. `links` may be empty.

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
    snapshot: ReadView, account: str, period: Period, *, links: bool = False
) -> Signed[Bundle]:
    """It is checked before it is signed, so a bundle that is handed out does verify."""
    log, services = snapshot.log, snapshot.services
    account = known_account(snapshot, account).id
    bills = [
        each.event
        for each in all_bills(snapshot, account)
        if period.clip(each.event.bill.period.start, each.event.bill.period.until)
    ]
    numbers = [each.number for each in bills]
    needed = _entries(snapshot, account, period, numbers)
    if not needed:
        raise Invalid(f"Account {account} has nothing to export from {period}.", field="account")
    needed.update(*(each.evidence.positions for each in bills))
    watched = TracingRecorder(log)
    if mismatches := replay(watched.view, [bills]).mismatches:
        raise Conflict(f"Bill {mismatches[0].number} does not replay. See: contador audit replay")
    share, shown, spare = AccountShare(log, account), [], []
    for excerpt in excerpts_at(log, needed | watched.positions):
        fact = excerpt.recorded().event
        if part := share.of(fact, billed_on=excerpt.position in needed):
            shown.append(excerpt if part is fact else excerpt.cut_to(part))
            if excerpt.position not in needed and not owner_of(fact):
                spare.append(excerpt.position)
    bundle = Bundle(account, period, log.position, services.clock(), numbers, shown, b"", [])
    if problem := next(check_excerpts(shown, b""), None):
        raise Conflict(f"{problem.message} See: contador audit verify")
    failing = {each.position for each in _check_bills(bundle)}
    unreplayed = [
        each.event.number
        for each in log.at(filter(None, failing)).values()
        if isinstance(each.event, BillIssued)
    ]
    bundle = structs.replace(bundle, unreplayed=unreplayed)
    if problem := next(_check_bills(bundle), None):
        raise Conflict(
            f"The bills rest on data that is not this account's. {problem.message} "
            "If its contract has changed, first run: contador rebill"
        )
    bundle = structs.replace(_without(bundle, spare), links=links_of(log) if links else b"")
    return sign(bundle, key_file_of(services.database))


def _entries(snapshot: ReadView, account: str, period: Period, numbers: list[str]) -> set[int]:
    """The documents, the movements that are in the period or name one, and their reversals."""
    positions = set()
    for each in snapshot.ask(entries_of_accounts, [account])[account]:
        if each.kind in (Kind.BILL, Kind.CREDIT_NOTE):
            if each.reference in numbers:
                positions.add(each.position)
        elif (
            period.start <= each.day < period.until
            or each.bill in numbers
            or each.reverses in positions
        ):
            positions.add(each.position)
    return positions


def _without(bundle: Bundle, spare: Sequence[int]) -> Bundle:
    """Replay reads more than it uses. This leaves out, by halves, all that it can do without."""
    gone = set(spare)
    smaller = structs.replace(bundle, events=[e for e in bundle.events if e.position not in gone])
    if not spare or not any(_check_bills(smaller)):
        return smaller
    half = len(spare) // 2
    return _without(_without(bundle, spare[:half]), spare[half:]) if half else bundle


def verify_bundle(
    signed: Signed[Bundle],
    checkpoints: Sequence[Signed[Checkpoint]] = (),
    trusted_key: str | None = None,
) -> Verification:
    bundle, fault = signed.content, signed.fault(trusted_key)
    if checkpoints and not bundle.links:
        raise Invalid("To check a bundle against a checkpoint, export it with --links.")
    checks = {"signature": iter([Problem("signature", None, f"The bundle {fault}.")] * bool(fault))}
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
    for each in bundle.events:
        if each.cut and not isinstance(each.recorded().event, DIVISIBLE):
            message = f"The event at position {each.position} is cut, but its kind never is."
            yield Problem("replay", each.position, message)
    with log_of(bundle.events) as log:
        found = find_documents(log, bundle.bills)
        bills = [each.event for each in found.values() if each.event.account == bundle.account]
        for number in sorted(set(bundle.bills).difference(each.number for each in bills)):
            yield Problem("replay", None, f"The account's bill {number} is missing.")
        cancelled = {each.cancels for each in bills if isinstance(each, CreditNoteIssued)}
        for number in sorted(set(bundle.unreplayed) - cancelled):
            yield Problem("replay", None, f"Bill {number} cannot be replayed, and still stands.")
        try:
            wanted = [each for each in bills if each.number not in bundle.unreplayed]
            mismatches = replay(log, [wanted]).mismatches
        except (ContadorError, LookupError) as error:
            yield Problem("replay", None, f"An event that the bills need is missing: {error}.")
            return
        for number, _, [first, *_] in map(structs.astuple, mismatches):
            how = f"{first.what}: issued {first.before or 'none'}, replayed {first.after or 'none'}"
            yield Problem("replay", found[number].position, f"Bill {number} does not replay. {how}")
