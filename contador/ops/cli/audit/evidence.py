"""`contador audit evidence`."""

from collections.abc import Sequence

import click

from contador.application.access.history import evidence_of, gist
from contador.application.billing.bills import bill_numbered
from contador.domain.core.events import Event, Recorded
from contador.ops.cli.access.events import event_json
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.options import common
from contador.ops.cli.output import print_json, print_table, say
from contador.ops.wiring import open_services


@click.command()
@click.argument("number")
@common
def evidence(number: str, db: str, as_json: bool) -> None:
    """List the contract events, revisions and readings behind a bill, with who, when and why.

    \b
    Example:
      contador audit evidence MX-000001
    """
    with open_services(db) as services:
        log = services.log.view()
        issued = bill_numbered(log, number)
        groups = evidence_of(log, issued.event)
    fact = issued.event
    if as_json:
        listed = {name: [event_json(each) for each in group] for name, group in groups.items()}
        about = {"number": number, "account": fact.account, "seen_position": fact.seen_position}
        print_json(about | {"issued": event_json(issued)} | listed)
        return
    say(f"{number}, account {fact.account}, {days(fact.bill.period)}: {fact.bill.money}")
    say(f"Computed from the log at position {fact.seen_position}.\n")
    rows: list[tuple[object, ...] | None] = []
    parts: list[Sequence[Recorded[Event]]] = [*groups.values(), [issued]]
    for group in filter(None, parts):
        rows += [
            (e.position, e.event.name, gist(e.event), f"{e.at:%Y-%m-%d %H:%M}", e.actor, e.reason)
            for e in group
        ]
        rows.append(None)
    print_table(["Position>", "Event", "What~", "Recorded (UTC)", "By", "Why~"], rows)
