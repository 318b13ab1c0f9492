"""`contador audit evidence`."""

from collections.abc import Sequence

import click

from contador.adapters.wording import phrase
from contador.application.access.history import evidence_of, gist
from contador.application.billing.bills import bill_numbered
from contador.domain.core.events import Event, Recorded
from contador.ops.cli.access.events import event_json
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import headings, print_json, print_table, say


@click.command()
@click.argument("number")
@pass_call()
def evidence(call: Call, number: str) -> None:
    """List the contract events, revisions and readings behind a bill, with who, when and why.

    \b
    Example:
      contador audit evidence MX-000001
    """
    with call.open() as services:
        log = services.log.view()
        issued = bill_numbered(log, number)
        groups = evidence_of(log, issued.event)
    fact = issued.event
    if call.as_json:
        listed = {name: list(map(event_json, group)) for name, group in groups.items()}
        about = {"number": number, "account": fact.account, "seen_position": fact.seen_position}
        print_json(about | {"issued": event_json(issued)} | listed)
        return
    say(
        phrase(
            "{number}, account {account}, {days}: {total}\n"
            "Computed from the log at position {position}.",
            number=number,
            account=fact.account,
            days=days(fact.bill.period),
            total=fact.bill.money,
            position=fact.seen_position,
        )
    )
    say()
    rows: list[tuple[object, ...] | None] = []
    parts: list[Sequence[Recorded[Event]]] = [*groups.values(), [issued]]
    for group in filter(None, parts):
        rows += [*map(_row, group), None]
    print_table(headings("Position>", "Event", "What~", "Recorded (UTC)", "By", "Why~"), rows)


def _row(recorded: Recorded[Event]) -> tuple[object, ...]:
    fact, time = recorded.event, f"{recorded.at:%Y-%m-%d %H:%M}"
    return recorded.position, fact.name, gist(fact), time, recorded.actor, recorded.reason
