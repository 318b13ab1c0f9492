"""What every subscription to the log does: catch up, wait, and stop when the token does."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Sequence
from time import monotonic
from typing import Annotated, Any, TypeVar

import strawberry

from contador.application.access.feed import EventSelection, select_events
from contador.application.core.services import ReadView
from contador.domain.core.errors import Invalid
from contador.domain.core.events import Recorded
from contador.graphql.core.context import Info
from contador.graphql.core.scalars import Position
from contador.graphql.core.threads import blocking
from contador.projections.core.base import Window

T = TypeVar("T")
RECHECK_SECONDS = 1
_PAGE = 200

Since = Annotated[
    Position | None,
    strawberry.argument(description="Resume after this position. The default is the present one."),
]


async def follow(
    info: Info,
    after: int | None,
    wanted: EventSelection,
    messages: Callable[[ReadView, Sequence[Recorded[Any]]], Sequence[T]],
) -> AsyncGenerator[T]:
    """`messages` runs in a worker thread, and leaves out what the caller may not see."""
    context, services = info.context, info.context.services
    head = await blocking(lambda: services.log.position)
    if after is not None and not 0 <= after <= head:
        raise Invalid("storage.no_position", position=after, end=head, field="after")

    def read(position: int) -> tuple[Sequence[T], int]:
        if services.log.position == position:
            return [], position
        view = services.as_of()
        events = select_events(view, wanted, Window(_PAGE, after=position))
        reached = events[-1].position if len(events) == _PAGE else view.position
        return messages(view, events), reached

    position = head if after is None else after
    while True:
        page, position = await blocking(read, position)
        # After reading, so that nothing recorded since a revocation is sent.
        await blocking(context.caller.authenticate)
        checked_at = monotonic()
        for message in page:
            context.forget()
            yield message
            await asyncio.sleep(0)
            if monotonic() - checked_at > RECHECK_SECONDS:
                await blocking(context.caller.authenticate)
                checked_at = monotonic()
        await context.caller.wakeups.wait(position, RECHECK_SECONDS)
