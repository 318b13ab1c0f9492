"""`contador audit replay`."""

import sys

import click

from contador.adapters.log.store import AsOf
from contador.application.audit.replay import Replay, replay_all
from contador.ops.cli.options import as_of_option, common
from contador.ops.cli.output import count, print_json, progress, say, warn
from contador.ops.wiring import open_services


@click.command()
@click.option("--account", metavar="ID", help="This account's bills only.")
@as_of_option
@common
def replay(account: str | None, as_of: AsOf, db: str, as_json: bool) -> None:
    """Recompute each bill from the log at the position that it saw, and compare line by line.

    The exit status is 1 if any bill differs.

    \b
    Example:
      contador audit replay --account A1
    """
    with open_services(db, long_run=True) as services, progress("Replaying"):
        report = replay_all(services.log.view(as_of), account, services)
    if as_json:
        counts = {"bills": report.bills, "credit_notes": report.credit_notes, "lines": report.lines}
        print_json(counts | {"mismatches": len(report.mismatches), "details": report.mismatches})
    else:
        say(replay_summary(report))
    for mismatch in report.mismatches:
        warn(f"Bill {mismatch.number} of account {mismatch.account} does not replay:")
        for each in mismatch.differences:
            warn(f"  {each.what}: issued {each.before or 'none'}, replayed {each.after or 'none'}")
    if report.mismatches:
        sys.exit(1)


def replay_summary(report: Replay) -> str:
    mismatches = count(len(report.mismatches), "mismatch", "mismatches")
    lines = count(report.lines, "line")
    notes = f" and {count(report.credit_notes, 'credit note')}" * bool(report.credit_notes)
    return f"Replayed {count(report.bills, 'bill')}{notes}, {lines}: {mismatches}."
