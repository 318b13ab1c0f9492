"""`contador audit verify`."""

import sys
from pathlib import Path

import click

from contador.adapters.files.signing import SignedDocument, read_signed
from contador.adapters.files.text import read_bytes
from contador.adapters.wording import phrase, word
from contador.application.audit import verification
from contador.application.audit.bundles import Bundle, verify_bundle
from contador.application.audit.checkpoints import Checkpoint
from contador.domain.core.messages import Message, message
from contador.ops.cli.access.events import event_json
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.exporting import PATH
from contador.ops.cli.output import plain, print_json, progress, say, warn


@click.command()
@click.argument("bundle", required=False, type=PATH)
@click.option(
    "--checkpoint",
    "kept",
    metavar="FILE",
    type=PATH,
    multiple=True,
    help="A checkpoint that you kept. Repeatable.",
)
@click.option(
    "--since",
    metavar="FILE",
    type=PATH,
    help="Check only what came after this checkpoint, and take the rest on trust.",
)
@click.option("--public-key", metavar="HEX", help="Accept only signatures made with this key.")
@pass_call()
def verify(
    call: Call,
    bundle: Path | None,
    kept: tuple[Path, ...],
    since: Path | None,
    public_key: str | None,
) -> None:
    """Look for tampering in the database, or check and replay a bundle with no database.

    Nothing is changed. The exit status is 1 if anything is wrong.

    \b
    Examples:
      contador audit verify
      contador audit verify --checkpoint january.json
      contador audit verify --since january.json
      contador audit verify A1-2025.json
    """
    if public_key is not None and not (bundle or kept or since):
        raise click.UsageError(word(message("audit.key_without_document")))
    if bundle and since:
        raise click.UsageError(word(message("audit.bundle_since")))
    start = read_signed(str(since), read_bytes(since), Checkpoint) if since else None
    checkpoints = [read_signed(str(path), read_bytes(path), Checkpoint) for path in kept]
    signed = read_signed(str(bundle), read_bytes(bundle), Bundle) if bundle else None
    with progress(phrase("Verifying")):
        if signed:
            report = verify_bundle(signed, checkpoints, public_key)
        else:
            with call.open() as services:
                report = verification.verify(services, checkpoints, public_key, start)
    if call.as_json:
        contents = _bundle_document(signed) if signed and not report.problems else {}
        print_json({"ok": not report.problems, **plain(report), **contents})
    else:
        if signed:
            say(_title(signed.content))
        else:
            say(phrase("The log ends at position {position}.", position=report.position))
        for check in report.checks:
            say(f"  {check:<12} {word(_verdict(report, check))}")
        for unchecked in report.unchecked:
            say(word(unchecked))
        given = [*checkpoints, start] if start else checkpoints
        for limit in () if report.problems else _limits(signed, given, public_key, report):
            say(limit)
    for problem in report.problems:
        warn(problem.message)
    if report.problems:
        sys.exit(1)


def bundle_contents(bundle: Bundle) -> list[str]:
    return [
        phrase("{count:number} bill", "{count:number} bills", count=len(bundle.bills)),
        phrase("{count:number} event", "{count:number} events", count=len(bundle.events)),
    ]


def _title(bundle: Bundle) -> str:
    return phrase(
        "The bundle of account {account}, {days}, holds {contents:and}.",
        account=bundle.account,
        days=days(bundle.period),
        contents=bundle_contents(bundle),
    )


def _verdict(report: verification.Verification, check: str) -> Message:
    if failures := sum(problem.check == check for problem in report.problems):
        return message("audit.check_failed", count=failures)
    if report.since and check != "checkpoints":
        return message("audit.passed_since", position=report.since)
    return message(f"audit.passed.{check}")


def _bundle_document(signed: SignedDocument[Bundle]) -> dict[str, object]:
    bundle = signed.content
    return {
        "account": bundle.account,
        "period": bundle.period,
        "public_key": signed.public_key,
        "bills": len(bundle.bills),
        "unreplayed": bundle.unreplayed,
        "events": [
            event_json(excerpt.recorded()) | {"cut": excerpt.cut} for excerpt in bundle.events
        ],
    }


def _limits(
    signed: SignedDocument[Bundle] | None,
    checkpoints: list[SignedDocument[Checkpoint]],
    public_key: str | None,
    report: verification.Verification,
) -> list[str]:
    """What passing does not prove."""
    limits = []
    anchored = max((checkpoint.content.position for checkpoint in checkpoints), default=0)
    if checkpoints and anchored < report.position:
        limits.append(
            phrase(
                "The events after position {position} are later than any checkpoint given.",
                position=anchored,
            )
        )
    if not signed:
        if not checkpoints:
            limits.append(
                phrase(
                    "Only a checkpoint can show a log rewritten whole: contador audit checkpoint"
                )
            )
        return limits
    if public_key is None:
        limits.append(
            phrase("Make sure that this is the supplier's key: {key}", key=signed.public_key)
        )
    if cut := [excerpt.position for excerpt in signed.content.events if excerpt.cut]:
        limits.append(
            phrase(
                "Cut to leave out other people's data, and so vouched for by the signature alone: "
                "position {positions}.",
                positions=cut,
            )
        )
    if unreplayed := signed.content.unreplayed:
        limits.append(
            phrase(
                "Cancelled, and not replayed for want of other people's data: {numbers}.",
                numbers=unreplayed,
            )
        )
    return limits
