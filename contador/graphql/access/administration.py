"""What the mutations of users, tokens and webhooks share. Their changes are not in the log."""

from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

import strawberry

from contador.application.core.services import Services
from contador.graphql.core.context import Info
from contador.graphql.core.payloads import Payload
from contador.graphql.core.threads import blocking

P = ParamSpec("P")
R = TypeVar("R")


@strawberry.type(description="The outcome of a mutation that has nothing to return.")
class EmptyPayload(Payload):
    pass


async def administer(
    info: Info, change: Callable[Concatenate[Services, P], R], /, *args: P.args, **kwargs: P.kwargs
) -> tuple[R, int]:
    """Make a change in a worker thread: its result, and the position of the log."""
    services = info.context.services
    return await blocking(lambda: (change(services, *args, **kwargs), services.log.position))
