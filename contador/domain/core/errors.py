"""Errors that a user can act on. Anything else that is raised is a fault in Contador."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

from contador.domain.core.messages import Message, message


class ContadorError(Exception):
    """A refusal: a message, or its code and values. The class's `code` is the kind of refusal.

    `field` names the input at fault, and `row` its index in a batch.
    """

    code: ClassVar[str] = "INVALID"

    def __init__(
        self,
        cause: Message | str,
        /,
        *,
        field: str | None = None,
        row: int | None = None,
        **values: object,
    ) -> None:
        self.message = cause if isinstance(cause, Message) else message(cause, **values)
        super().__init__(self.message)
        self.field = field
        self.row = row

    def __str__(self) -> str:
        """For a traceback. A person reads what a door makes of `message`."""
        return f"{self.message.code} {self.message.values or ''}".rstrip()


class Invalid(ContadorError):
    pass


class NotFound(ContadorError):
    code = "NOT_FOUND"


class Conflict(ContadorError):
    code = "CONFLICT"


class ReasonRequired(ContadorError):
    code = "REASON_REQUIRED"


class KeyReused(ContadorError):
    code = "IDEMPOTENCY_KEY_REUSED"


class MissingPrice(ContadorError):
    code = "MISSING_PRICE"


class MissingReadings(ContadorError):
    code = "MISSING_READINGS"


class Forbidden(ContadorError):
    code = "FORBIDDEN"


class StorageFailure(ContadorError):
    code = "STORAGE_FAILURE"


@contextmanager
def blaming(*, field: str | None = None, row: int | None = None) -> Iterator[None]:
    """Say where the input of any refusal raised inside came from, unless it says so already."""
    try:
        yield
    except ContadorError as error:
        error.field = error.field or field
        error.row = row if error.row is None else error.row
        raise
