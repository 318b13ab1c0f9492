"""`contador audit verify`."""

import sys
from pathlib import Path

import click

from contador.adapters.files.signing import Signed, read_signed
from contador.adapters.files.text import read_bytes
from contador.application.audit import verification
from contador.application.audit.bundles import Bundle, verify_bundle
from contador.application.audit.checkpoints import Checkpoint
from contador.ops.cli.access.events import event_json
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.exporting import PATH
from contador.ops.cli.options import common
from contador.ops.cli.output import count, plain, print_json, progress, say, warn
from contador.ops.wiring import open_services

_PASSED = {
    "chains": "Every event matches its hashes.",
    "signature": "It is as it was signed.",
    "checkpoints": "The log is the one that was signed.",
    "ledger": "Entries balance, reversals mirror, and numbers run without gaps.",
    "projections": "The projections agree with the log.",
    "replay": "The bills replay to the cent.",
}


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
@click.option("--public-key", metavar="HEX", help="Accept only signatures made with this key.")
@common
def verify(
    bundle: Path | None, kept: tuple[Path, ...], public_key: str | None, db: str, as_json: bool
) -> None:
    """Look for tampering in the database, or check and replay a bundle with no database.

    Nothing is changed. The exit status is 1 if anything is wrong.

    \b
    Examples:
      contador audit verify
      contador audit verify --checkpoint january.json
      contador audit verify A1-2025.json
    """
    if public_key is not None and not (bundle or kept):
        raise click.UsageError("--public-key needs a bundle or a --checkpoint to check.")
    checkpoints = [read_signed(str(path), read_bytes(path), Checkpoint) for path in kept]
    signed = read_signed(str(bundle), read_bytes(bundle), Bundle) if bundle else None
    with progress("Verifying"):
        if signed:
            report = verify_bundle(signed, checkpoints, public_key)
        else:
            with open_services(db) as services:
                report = verification.verify(services, checkpoints, public_key)
    if as_json:
        contents = _contents(signed) if signed and not report.problems else {}
        print_json({"ok": not report.problems, **plain(report), **contents})
    else:
        say(_title(signed.content) if signed else f"The log ends at position {report.position}.")
        for check in report.checks:
            failed = sum(each.check == check for each in report.problems)
            say(
                f"  {check:<12} "
                + (f"FAILED: {count(failed, 'problem')}" if failed else _PASSED[check])
            )
        for limit in () if report.problems else _limits(signed, checkpoints, public_key, report):
            say(limit)
    for problem in report.problems:
        warn(problem.message)
    if report.problems:
        sys.exit(1)


def _title(bundle: Bundle) -> str:
    held = f"{count(len(bundle.bills), 'bill')} and {count(len(bundle.events), 'event')}"
    return f"The bundle of account {bundle.account}, {days(bundle.period)}, holds {held}."


def _contents(signed: Signed[Bundle]) -> dict[str, object]:
    bundle = signed.content
    return {
        "account": bundle.account,
        "period": bundle.period,
        "public_key": signed.public_key,
        "bills": len(bundle.bills),
        "unreplayed": bundle.unreplayed,
        "events": [event_json(each.recorded()) | {"cut": each.cut} for each in bundle.events],
    }


def _limits(
    signed: Signed[Bundle] | None,
    checkpoints: list[Signed[Checkpoint]],
    public_key: str | None,
    report: verification.Verification,
) -> list[str]:
    """What passing does not prove."""
    limits = []
    anchored = max((each.content.position for each in checkpoints), default=0)
    if anchored < report.position and checkpoints:
        limits.append(f"The events after position {anchored} are later than any checkpoint given.")
    if not signed and not checkpoints:
        limits.append("Only a checkpoint can show a log rewritten whole: contador audit checkpoint")
    if signed and public_key is None:
        limits.append(f"Make sure that this is the supplier's key: {signed.public_key}")
    if signed and (cut := [str(each.position) for each in signed.content.events if each.cut]):
        limits.append(
            "Cut to leave out other people's data, and so vouched for by the signature alone: "
            f"position {', '.join(cut)}."
        )
    if signed and (unreplayed := ", ".join(signed.content.unreplayed)):
        limits.append(f"Cancelled, and not replayed for want of other people's data: {unreplayed}.")
    return limits
