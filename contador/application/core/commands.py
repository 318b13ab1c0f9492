"""Runs a command once: again if another writer got in first, and not again under the same key."""

from collections.abc import Callable
from contextlib import closing
from hashlib import sha256
from typing import Generic, TypeVar

import msgspec

from contador.adapters.log.store import Change, Overtaken, View
from contador.application.core.services import Books
from contador.domain.core.errors import KeyReused
from contador.domain.core.events import CommandCompleted, Origin, command_stream
from contador.domain.core.names import free_text, identifier

R = TypeVar("R")
_ATTEMPTS = 50


class Done(msgspec.Struct, Generic[R], frozen=True):
    """A command's result, and a position of the log at which all that it did can be seen."""

    result: R
    position: int


def origin_of(actor: str, *, key: str | None = None, reason: str | None = None) -> Origin:
    return Origin(
        actor=actor,
        key=None if key is None else identifier(key, field="idempotencyKey"),
        reason=free_text(reason, field="reason"),
    )


def execute(
    books: Books,
    origin: Origin,
    decide: Callable[[Change], R],
    *,
    returns: type[R],
    content: Callable[[], object],
) -> Done[R]:
    """`content` gives what was asked, to tell a repeat from another use of the same key."""

    def once(change: Change) -> R | Done[R]:
        if earlier := completed(change, origin, returns=returns, content=content):
            return earlier
        result = decide(change)
        if origin.key:
            receipt = CommandCompleted(
                key=origin.key,
                fingerprint=_fingerprint(content()),
                result=msgspec.to_builtins(result),
            )
            change.add(receipt)
        return result

    done = transact(books, origin, once)
    return done.result if isinstance(done.result, Done) else Done(done.result, done.position)


def transact(books: Books, origin: Origin, decide: Callable[[Change], R]) -> Done[R]:
    """One transaction, with no receipt: for a step of a longer command that is safe to repeat."""
    attempts = 0
    while True:
        try:
            with closing(books.log.change(origin)) as change:
                result = decide(change)
                position = change.commit()
        except Overtaken:
            if (attempts := attempts + 1) == _ATTEMPTS:
                raise
        else:
            books.projector.follow(View(books.log, position))
            return Done(result, position)


def completed(
    log: View, origin: Origin, *, returns: type[R], content: Callable[[], object]
) -> Done[R] | None:
    """The result of the command that has already used this key, if one has."""
    recorded = log.last(command_stream(origin.key)) if origin.key else None
    if recorded is None or not isinstance(recorded.event, CommandCompleted):
        return None
    if recorded.event.fingerprint != _fingerprint(content()):
        raise KeyReused(
            f'The idempotency key "{origin.key}" was used for another request, at position '
            f"{recorded.position}.",
            field="idempotencyKey",
        )
    return Done(msgspec.convert(recorded.event.result, returns), recorded.position)


def _fingerprint(content: object) -> bytes:
    return sha256(msgspec.msgpack.encode(content, order="deterministic")).digest()
