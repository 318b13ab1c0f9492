"""`contador events`."""

from collections.abc import Iterable
from itertools import chain, islice
from typing import Any

import click

from contador.application.access.history import event_data
from contador.application.billing.bills import bill_numbered
from contador.domain.core.events import Event, Recorded
from contador.ops.cli.options import common
from contador.ops.cli.output import print_json_list, print_table, say
from contador.ops.wiring import open_services


@click.command()
@click.option("--bill", metavar="NUMBER", help="Only the events that a bill was computed from.")
@click.option("--stream", metavar="NAME", help="Only those of a stream, such as account/A1.")
@click.option(
    "--after", metavar="POSITION", type=click.IntRange(0, 2**62), default=0, help="Start after it."
)
@click.option(
    "--limit", metavar="N", type=click.IntRange(1, 2**31), default=1000, show_default=True
)
@common
def events(
    bill: str | None, stream: str | None, after: int, limit: int, db: str, as_json: bool
) -> None:
    """List events, with who recorded each, when and why. --json adds their data.

    \b
    Example:
      contador events --bill MX-000001
    """
    with open_services(db) as services:
        log = services.log.view()
        found: Iterable[Recorded[Event]] = chain.from_iterable(log.pages(after=after))
        if bill:
            found = log.at(bill_numbered(log, bill).event.evidence.positions).values()
        elif stream:
            found = log.whole_streams([stream])[stream]
        wanted = (e for e in found if e.position > after and stream in (None, e.event.stream))
        if as_json:
            print_json_list(map(event_json, islice(wanted, limit)))
        else:
            print_events(islice(wanted, limit))


def print_events(found: Iterable[Recorded[Event]]) -> None:
    rows = [
        (e.position, f"{e.at:%Y-%m-%d %H:%M:%S}", e.event.name, e.event.stream, e.actor, e.reason)
        for e in found
    ]
    if rows:
        print_table(["Position>", "Recorded (UTC)", "Event", "Stream", "By", "Why~"], rows)
    else:
        say("There are no events.")


def event_json(recorded: Recorded[Event]) -> dict[str, Any]:
    return {
        "position": recorded.position,
        "recorded_at": recorded.at,
        "name": recorded.event.name,
        "version": recorded.event.version,
        "stream": recorded.event.stream,
        "stream_version": recorded.stream_version,
        "actor": recorded.actor,
        "key": recorded.key,
        "reason": recorded.reason,
        "hash": recorded.hash.hex(),
        "data": event_data(recorded.event),
    }
