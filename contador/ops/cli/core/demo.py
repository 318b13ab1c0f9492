"""`contador demo`."""

import shlex
import shutil
import sys

import click

from contador.application.audit.replay import replay_all
from contador.application.billing.bills import all_bills
from contador.application.core.services import ReadView
from contador.ops.cli.audit.replay import replay_summary
from contador.ops.cli.billing.bill_view import bill_json
from contador.ops.cli.billing.bills import print_list, show_in_full
from contador.ops.cli.options import common
from contador.ops.cli.output import print_json, progress, say
from contador.ops.demo import build as story
from contador.ops.wiring import open_services

_INTRODUCTION = """\
Five accounts in Mexico, Spain, Ecuador and Colombia. Their curves, their payments
and the prices in their contracts are generated. The regulated prices of Mexico and
Spain are the published ones.
"""
_AFTERWARDS = """
The workshop's October was billed on an estimate, and corrected when its readings
came. The flat in Colombia is overdue. Then Jalisco's capacity price for July was
revised, so that a correction is waiting. Each bill is now computed again from the
log as it stood when that bill was issued."""
_FIELD_DATA = """
There is published field data too: two transformers in Popayán (Escobar Nieves and
Muñoz Bolaños, 2018) and a feeder in Cuenca (Cabrera Cobos, 2022)."""
_TO_TRY = (
    "explain MX-000004",
    "ageing",
    "advise power --account DEMO-ES-2 --from 2025-07-01 --until 2025-12-01",
    "classify T29305",
    "audit verify",
)


@click.command()
@common
def demo(db: str, as_json: bool) -> None:
    """Build a demo database, and replay its bills.

    It refuses a database that holds anything else. Each run gives its users a new password.

    \b
    Example:
      contador demo --db demo.db
    """
    with open_services(db, create=True) as services:
        with progress("Building the demo"):
            story.build(services)
            password, snapshot = story.let_in(services), services.as_of()
            report = replay_all(snapshot.log)
        if as_json:
            print_json(
                {
                    "generated": True,
                    "bills": [bill_json(each) for each in all_bills(snapshot)],
                    "replay": {"bills": report.bills, "mismatches": len(report.mismatches)},
                    "sign_in": {"users": story.USERS, "password": password},
                }
            )
        else:
            _tell(snapshot)
            say(replay_summary(report))
            _say_what_next(db, password)
    if report.mismatches:
        sys.exit(1)


def _tell(snapshot: ReadView) -> None:
    say(_INTRODUCTION)
    show_in_full(snapshot, [next(all_bills(snapshot, each)) for each in ("DEMO-MX", "DEMO-ES")])
    say()
    print_list(snapshot, all_bills(snapshot))
    say(_AFTERWARDS)


def _say_what_next(db: str, password: str) -> None:
    program = "contador"
    if not shutil.which(program):
        program = "python -m contador" if sys.argv[0].endswith(".py") else shlex.quote(sys.argv[0])
    option = "" if "://" in db else f" --db {shlex.quote(db)}"
    say(f"{_FIELD_DATA} Try:\n")
    for command in _TO_TRY:
        say(f"  {program} {command}{option}")
    say(f"\nTo open the console, run\n\n  {program} serve{option}\n")
    say(f"and go to http://127.0.0.1:8000/. Sign in as one of {', '.join(story.USERS)},")
    say(f"with the password {password}")
