"""`contador events`."""

from collections.abc import Iterable
from itertools import chain, islice
from typing import Any

import click

from contador.adapters.wording import phrase, reader
from contador.application.access.history import event_data
from contador.application.billing.bills import bill_numbered
from contador.domain.core.events import Event, Recorded
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import headings, print_json_list, print_table, say


@click.command()
@click.option("--bill", metavar="NUMBER", help="Only the events that a bill was computed from.")
@click.option("--stream", metavar="NAME", help="Only those of a stream, such as account/A1.")
@click.option(
    "--after", metavar="POSITION", type=click.IntRange(0, 2**62), default=0, help="Start after it."
)
@click.option(
    "--limit", metavar="N", type=click.IntRange(1, 2**31), default=1000, show_default=True
)
@pass_call()
def events(call: Call, bill: str | None, stream: str | None, after: int, limit: int) -> None:
    """List events, with who recorded each, when and why. --json adds their data.

    \b
    Example:
      contador events --bill MX-000001
    """
    with call.open() as services:
        log = services.log.view()
        candidates: Iterable[Recorded[Event]] = chain.from_iterable(log.pages(after=after))
        if bill:
            candidates = log.at(bill_numbered(log, bill).event.evidence.positions).values()
        elif stream:
            candidates = log.whole_streams([stream])[stream]
        wanted = (
            recorded
            for recorded in candidates
            if recorded.position > after and stream in (None, recorded.event.stream)
        )
        if call.as_json:
            print_json_list(map(event_json, islice(wanted, limit)))
        else:
            print_events(islice(wanted, limit))


def print_events(history: Iterable[Recorded[Event]]) -> None:
    rows = [
        (
            recorded.position,
            f"{recorded.at:%Y-%m-%d %H:%M:%S}",
            recorded.event.name,
            recorded.event.stream,
            recorded.actor,
            recorded.reason,
        )
        for recorded in history
    ]
    if rows:
        print_table(headings("Position>", "Recorded (UTC)", "Event", "Stream", "By", "Why~"), rows)
    else:
        say(phrase("There are no events."))


def event_json(recorded: Recorded[Event]) -> dict[str, Any]:
    return {
        "position": recorded.position,
        "recorded_at": recorded.at,
        "name": recorded.event.name,
        "version": recorded.event.shown_version,
        "stream": recorded.event.stream,
        "stream_version": recorded.stream_version,
        "actor": recorded.actor,
        "key": recorded.key,
        "reason": recorded.reason,
        "hash": recorded.hash.hex(),
        "data": event_data(recorded.event, reader()),
    }
