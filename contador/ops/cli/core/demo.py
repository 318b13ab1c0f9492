"""`contador demo`."""

import shlex
import shutil
import sys

import click

from contador.adapters.wording import phrase
from contador.application.audit.replay import replay_all
from contador.application.billing.bills import all_bills
from contador.application.core.services import ReadView
from contador.domain.core.messages import message
from contador.ops.cli.audit.replay import replay_summary
from contador.ops.cli.billing.bill_view import bill_json
from contador.ops.cli.billing.bills import print_list, show_in_full
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import print_json, progress, say
from contador.ops.demo import build as story

_TO_TRY = (
    "explain MX-000004",
    "ageing",
    "advise power --account DEMO-ES-2 --from 2025-07-01 --until 2025-12-01",
    "classify T29305",
    "audit verify",
)


@click.command()
@pass_call()
def demo(call: Call) -> None:
    """Build a demo database, and replay its bills.

    It refuses a database that holds anything else. Each run gives its users a new password.

    \b
    Example:
      contador demo --db demo.db
    """
    with call.open(create=True) as services:
        with progress(phrase("Building the demo")):
            story.build(services)
            password, view = story.let_in(services), services.as_of()
            report = replay_all(view.log)
        if call.as_json:
            print_json(
                {
                    "generated": True,
                    "bills": [bill_json(bill) for bill in all_bills(view)],
                    "replay": {"bills": report.bills, "mismatches": len(report.mismatches)},
                    "sign_in": {"users": story.USERS, "password": password},
                }
            )
        else:
            _tell(view)
            say(replay_summary(report))
            _say_what_next(call.db, password)
    if report.mismatches:
        sys.exit(1)


def _tell(view: ReadView) -> None:
    say(message("core.demo.introduction"))
    show_in_full(view, [next(all_bills(view, account)) for account in ("DEMO-MX", "DEMO-ES")])
    say()
    print_list(view, all_bills(view))
    say(message("core.demo.afterwards"))


def _say_what_next(db: str, password: str) -> None:
    program = "contador"
    if not shutil.which(program):
        program = "python -m contador" if sys.argv[0].endswith(".py") else shlex.quote(sys.argv[0])
    option = "" if "://" in db else f" --db {shlex.quote(db)}"
    commands = [f"  {program} {command}{option}" for command in _TO_TRY]
    say(message("core.demo.field_data", commands=commands))
    serve = f"{program} serve{option}"
    say(message("core.demo.console", command=serve, users=story.USERS, password=password))
