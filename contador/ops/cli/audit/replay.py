"""`contador audit replay`."""

import sys

import click

from contador.adapters.wording import phrase, word
from contador.application.audit.replay import Replay, describe_difference, replay_all
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import progress, warn

_MOST_DIFFERENCES = 3


@click.command()
@click.option("--account", metavar="ID", help="This account's bills only.")
@pass_call(as_of=True)
def replay(call: Call, account: str | None) -> None:
    """Recompute each bill from the log at the position that it saw, and compare line by line.

    The exit status is 1 if any bill differs. One that an earlier release computed wrongly is no
    mismatch, and is listed apart.

    \b
    Example:
      contador audit replay --account A1
    """
    with call.open(long_run=True) as services, progress(phrase("Replaying")):
        report = replay_all(services.log.view(call.as_of), account, services)
    counts = {"bills": report.bills, "credit_notes": report.credit_notes, "lines": report.lines}
    document = counts | {"mismatches": len(report.mismatches), "details": report.mismatches}
    wrong = {"issued_wrongly": len(report.issued_wrongly), "wrong_bills": report.issued_wrongly}
    call.report(document | wrong, replay_summary(report))
    for bill in report.issued_wrongly:
        if not bill.cancelled:
            warn(
                phrase(
                    "Bill {number} of account {account} is as it was issued, but "
                    "an earlier release computed it wrongly. Correct it with: contador rebill",
                    number=bill.number,
                    account=bill.account,
                )
            )
            for difference in bill.differences[:_MOST_DIFFERENCES]:
                warn("  " + word(describe_difference(difference)))
    for mismatch in report.mismatches:
        warn(
            phrase(
                "Bill {number} of account {account} does not replay:",
                number=mismatch.number,
                account=mismatch.account,
            )
        )
        for difference in mismatch.differences:
            warn("  " + word(describe_difference(difference)))
    if report.mismatches:
        sys.exit(1)


def replay_summary(report: Replay) -> str:
    documents = [phrase("{count:number} bill", "{count:number} bills", count=report.bills)]
    if notes := report.credit_notes:
        documents.append(
            phrase("{count:number} credit note", "{count:number} credit notes", count=notes)
        )
    return phrase(
        "Replayed {documents:and}, {lines}: {count:number} mismatch.",
        "Replayed {documents:and}, {lines}: {count:number} mismatches.",
        documents=documents,
        lines=phrase(
            "{count:number} line", "{count:number} lines", count=report.lines, context="bill"
        ),
        count=len(report.mismatches),
    )
