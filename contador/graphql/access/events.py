"""The events of the log, and the history of any object."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated

import strawberry

from contador.adapters.wording import reader
from contador.application.access.feed import EventSelection, select_events
from contador.application.access.history import event_data
from contador.application.core.services import ReadView
from contador.domain.core import events
from contador.domain.core.errors import Invalid
from contador.domain.core.permissions import Permission
from contador.graphql.core.connections import After, Before, Connection, First, Last, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror, resolver
from contador.graphql.core.scalars import JSON, AsOf, AsOfArgument, Position
from contador.graphql.core.threads import blocking

AnyRecorded = events.Recorded[events.Event]
Subject = Annotated[
    str,
    strawberry.argument(
        description="KIND/ID, where KIND is account, alarm, bill, contract, customer, meter, "
        "tariff or transformer; or the name of any stream."
    ),
]


@strawberry.type(description="A fact in the log. It never changes.")
class Event:
    position: Position = doc("Its place in the log.")
    at: datetime = doc("When it was recorded.", name="recordedAt")
    name: str = doc("Its kind, such as readings.recorded.")
    version: int = doc("The version of that kind's fields.")
    stream: str = doc("What it is about, such as account/A1.")
    stream_version: int = doc("Its place in that stream, from 1.")
    actor: str = doc("Who caused it.")
    key: str = doc("The idempotency key of the command that recorded it.")
    reason: str | None = doc("Why, if a reason was given.")
    hash: str = doc("The SHA-256 that chains it to its stream, in hexadecimal.")
    fact: strawberry.Private[events.Event]

    @resolver("Its fields. Readings are summed, and personal details left out.")
    def data(self) -> JSON:
        return event_data(self.fact, reader())

    @classmethod
    def of(cls, recorded: AnyRecorded) -> "Event":
        fact = recorded.event
        named = {"name": fact.name, "version": fact.shown_version, "stream": fact.stream}
        return mirror(cls, recorded, **named, hash=recorded.hash.hex(), fact=fact)


@strawberry.input(description="An event must pass every test that is given.")
class EventFilter:
    names: list[str] | None = doc("It has one of these names, such as alarm.*", default=None)
    stream: str | None = doc("It is in this stream.", default=None)
    actor: str | None = doc("This actor caused it.", default=None)
    key: str | None = doc("The command with this key recorded it.", default=None)
    start: datetime | None = doc("It was recorded then or later.", name="from", default=None)
    until: datetime | None = doc("It was recorded before then.", default=None)

    def value(self, about: str | None = None) -> EventSelection:
        return mirror(EventSelection, self, about=about)


def events_at(view: ReadView, positions: Sequence[int]) -> dict[int, AnyRecorded]:
    return view.log.at(positions)


@strawberry.type
class Queries:
    @guarded(None, "The position of the log: now, or at an instant.")
    async def position(self, info: Info, as_of: AsOfArgument = None) -> Position:
        return (await info.context.view(as_of)).position

    @guarded(Permission.READ_LOG, "The log, oldest first.")
    async def events(
        self,
        info: Info,
        filter: EventFilter | None = None,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        as_of: AsOfArgument = None,
    ) -> Connection[Event]:
        paging = Paging.of(int, first, after, last, before)
        return await _page(info, (filter or EventFilter()).value(), paging, as_of)

    @guarded(Permission.READ_LOG, "Every event about an object, in any stream, oldest first.")
    async def history(
        self,
        info: Info,
        of: Subject,
        filter: EventFilter | None = None,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        as_of: AsOfArgument = None,
    ) -> Connection[Event]:
        if "/" not in of:
            raise Invalid("access.bad_subject", field="of")
        paging = Paging.of(int, first, after, last, before)
        return await _page(info, (filter or EventFilter()).value(about=of), paging, as_of)


async def _page(
    info: Info, wanted: EventSelection, paging: Paging, as_of: AsOf | None
) -> Connection[Event]:
    view = await info.context.view(as_of)
    page = await blocking(select_events, view, wanted, paging.window)
    return paging.connection([(recorded.position, Event.of(recorded)) for recorded in page])
