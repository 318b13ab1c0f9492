"""What all mutations share: one input object, and a payload with typed errors."""

from collections.abc import Awaitable, Callable, Sequence
from enum import StrEnum
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import strawberry
from strawberry.extensions import FieldExtension
from strawberry.utils.str_converters import to_camel_case

from contador.adapters.wording import word
from contador.application.core import jobs
from contador.application.core.commands import CommandResult, command_meta
from contador.application.core.services import ReadView, Services
from contador.domain.core.errors import ContadorError, StorageFailure
from contador.domain.core.events import CommandMeta
from contador.domain.core.permissions import Permission
from contador.graphql.core.context import Info
from contador.graphql.core.fields import PermissionCheck, doc, resolver
from contador.graphql.core.scalars import Position
from contador.graphql.core.threads import blocking

P = ParamSpec("P")
R = TypeVar("R")
Locate = jobs.Locate


@strawberry.enum(description="Why a request was refused. Codes are stable; messages are not.")
class ErrorCode(StrEnum):
    INVALID = "INVALID"
    NOT_FOUND = "NOT_FOUND"
    CONFLICT = "CONFLICT"
    REASON_REQUIRED = "REASON_REQUIRED"
    IDEMPOTENCY_KEY_REUSED = "IDEMPOTENCY_KEY_REUSED"
    MISSING_PRICE = "MISSING_PRICE"
    MISSING_READINGS = "MISSING_READINGS"
    HELD = "HELD"
    FORBIDDEN = "FORBIDDEN"
    UNAUTHENTICATED = "UNAUTHENTICATED"
    RATE_LIMITED = "RATE_LIMITED"
    INTERNAL = "INTERNAL"


@strawberry.type(description="A refusal that the user can act on.")
class UserError:
    code: ErrorCode = doc("The kind of refusal.")
    message: str = doc("The cause, for a person.")
    path: list[str] = doc("Where in the input the cause lies, such as [readings, 3, kwh].")

    @classmethod
    def of(cls, error: ContadorError, locate: Locate) -> "UserError":
        path = [str(step) for step in locate(error)]
        return cls(code=ErrorCode(error.code), message=word(error.message), path=path)


@strawberry.input
class CommandInput:
    idempotency_key: str | None = doc(
        "A repeat with the same key returns the first result. With other content it is an error.",
        default=None,
    )
    reason: str | None = doc("Why. It is needed to change what is stored.", default=None)

    def locate(self, error: ContadorError) -> Sequence[object]:
        """Where in this input the cause of a refusal lies."""
        return by_field(error)


@strawberry.type
class Payload:
    errors: list[UserError] = doc("Empty if it succeeded.", default_factory=list)
    position: Position | None = doc("The position of the log afterwards.", default=None)


def in_list(name: str) -> Locate:
    """For an input whose rows are the items of one list."""

    def locate(error: ContadorError) -> Sequence[object]:
        return by_field(error) if error.row is None else [name, error.row, *by_field(error)]

    return locate


def by_field(error: ContadorError) -> list[str]:
    return [to_camel_case(error.field)] if error.field else []


class _Refusals(FieldExtension):
    """Answers a refusal with the mutation's own type of payload, which then has only `errors`."""

    async def resolve_async(
        self, next_: Callable[..., Awaitable[Any]], source: Any, info: Info, **arguments: Any
    ) -> Any:
        try:
            return await next_(source, info, **arguments)
        except StorageFailure:
            raise
        except ContadorError as error:
            locate = getattr(arguments.get("input"), "locate", by_field)
            return cast(type[Payload], info.return_type)(errors=[UserError.of(error, locate)])


def mutation(
    permission: Permission | None, description: str, *, also: Sequence[Permission] = ()
) -> Callable[[R], R]:
    """Its resolver returns the payload of success, and raises any refusal."""
    # The last extension is the outermost, so a lack of permission is an error of the request.
    guards = [PermissionCheck(needed) for needed in (*reversed(also), permission)]
    return resolver(description, extensions=[_Refusals(), *guards])


async def perform(
    info: Info,
    command: CommandInput,
    use_case: Callable[Concatenate[Services, CommandMeta, P], CommandResult[R]],
    /,
    *args: P.args,
    **kwargs: P.kwargs,
) -> tuple[R, ReadView]:
    """Run a use case: its result, and the view just after it."""
    services, actor = info.context.services, info.context.principal.actor
    meta = command_meta(actor, key=command.idempotency_key, reason=command.reason)

    def run() -> tuple[R, ReadView]:
        done = use_case(services, meta, *args, **kwargs)
        return done.result, services.as_of(done.position)

    return await blocking(run)
