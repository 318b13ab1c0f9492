"""Runs a command once: again if another writer got in first, and not again under the same key."""

from collections.abc import Callable
from contextlib import closing
from hashlib import sha256
from typing import Generic, TypeVar

import msgspec

from contador.adapters.log.store import ConcurrencyError, LogView, UnitOfWork
from contador.application.core.services import Services
from contador.domain.core.errors import KeyReused
from contador.domain.core.events import CommandCompleted, CommandMeta, command_stream
from contador.domain.core.names import free_text, identifier

R = TypeVar("R")
_ATTEMPTS = 50


class CommandResult(msgspec.Struct, Generic[R], frozen=True):
    """A command's result, and a position of the log at which all that it did can be seen."""

    result: R
    position: int


def command_meta(actor: str, *, key: str | None = None, reason: str | None = None) -> CommandMeta:
    return CommandMeta(
        actor=actor,
        key=None if key is None else identifier(key, field="idempotencyKey"),
        reason=free_text(reason, field="reason"),
    )


def execute(
    services: Services,
    meta: CommandMeta,
    decide: Callable[[UnitOfWork], R],
    *,
    returns: type[R],
    content: Callable[[], object],
) -> CommandResult[R]:
    """`content` gives what was asked, to tell a repeat from another use of the same key."""

    def once(uow: UnitOfWork) -> R | CommandResult[R]:
        if earlier := completed(uow, meta, returns=returns, content=content):
            return earlier
        result = decide(uow)
        if meta.key:
            receipt = CommandCompleted(
                key=meta.key,
                fingerprint=_fingerprint(content()),
                result=msgspec.to_builtins(result),
            )
            uow.add(receipt)
        return result

    done = transact(services, meta, once)
    if isinstance(done.result, CommandResult):  # A repeat, which has its first position.
        return done.result
    return CommandResult(done.result, done.position)


def transact(
    services: Services, meta: CommandMeta, decide: Callable[[UnitOfWork], R]
) -> CommandResult[R]:
    """One transaction, with no receipt: for a step of a longer command that is safe to repeat."""
    attempts = 0
    while True:
        try:
            with closing(services.log.begin(meta)) as uow:
                result = decide(uow)
                position = uow.commit()
        except ConcurrencyError:
            if (attempts := attempts + 1) == _ATTEMPTS:
                raise
        else:
            services.projector.follow(LogView(services.log, position))
            return CommandResult(result, position)


def completed(
    log: LogView, meta: CommandMeta, *, returns: type[R], content: Callable[[], object]
) -> CommandResult[R] | None:
    """The result of the command that has already used this key, if one has."""
    recorded = log.last(command_stream(meta.key)) if meta.key else None
    if recorded is None or not isinstance(recorded.event, CommandCompleted):
        return None
    if recorded.event.fingerprint != _fingerprint(content()):
        raise KeyReused(
            "core.key_reused",
            key=meta.key,
            position=recorded.position,
            field="idempotencyKey",
        )
    return CommandResult(msgspec.convert(recorded.event.result, returns), recorded.position)


def _fingerprint(content: object) -> bytes:
    return sha256(msgspec.msgpack.encode(content, order="deterministic")).digest()
