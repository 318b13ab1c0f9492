"""One call of a command: the options that all commands share, and what they do with them."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import wraps
from typing import Any

import click

from contador.adapters.log.store import AsOf
from contador.adapters.wording import phrase
from contador.application.core.commands import command_meta
from contador.application.core.services import ReadView, Services
from contador.domain.core.events import CommandMeta
from contador.domain.core.messages import Text
from contador.domain.core.periods import position_or_instant
from contador.ops.cli.output import print_json, say
from contador.ops.wiring import local_actor, open_services

DEFAULT_DB = "contador.db"
Command = Callable[..., Any]


@dataclass(frozen=True, kw_only=True)
class Call:
    as_json: bool
    db: str = DEFAULT_DB
    as_of: AsOf = None
    reason: str | None = None
    key: str | None = None

    @property
    def meta(self) -> CommandMeta:
        return command_meta(local_actor(), key=self.key, reason=self.reason)

    def open(
        self, *, create: bool = False, long_run: bool = False
    ) -> AbstractContextManager[Services]:
        """A bad --key or --reason is refused before a database is created for it."""
        if self.key is not None or self.reason is not None:
            command_meta("", key=self.key, reason=self.reason)
        return open_services(self.db, create=create, long_run=long_run)

    @contextmanager
    def view(self) -> Iterator[ReadView]:
        """The log and the projections, now or --as-of."""
        with self.open() as services:
            yield services.as_of(self.as_of)

    def report(self, document: Any, text: Text, *, position: int | None = None) -> None:
        """The document for a script, or the text for a person, each with the log's position."""
        if self.as_json:
            print_json(document if position is None else {"position": position, **document})
        elif position is None:
            say(text)
        else:
            say(phrase("{text} The log is at position {position}.", text=text, position=position))


def _db(ctx: click.Context, param: click.Parameter, value: str | None) -> str:
    return value or ctx.find_root().obj or os.environ.get("CONTADOR_DB") or DEFAULT_DB


def _as_of(ctx: click.Context, param: click.Parameter, value: str | None) -> AsOf:
    return None if value is None else position_or_instant(value)


_OPTIONS = {
    "as_of": click.option(
        "--as-of",
        metavar="POSITION",
        callback=_as_of,
        help="Answer as the log stood at a position, or at an instant such as 2026-01-31T12:00Z.",
    ),
    "reason": click.option(
        "--reason", metavar="TEXT", help="Why. It is needed to change what is stored."
    ),
    "key": click.option(
        "--key", metavar="TEXT", help="An idempotency key: a repeat returns the first result."
    ),
    "db": click.option(
        "--db",
        metavar="PATH",
        callback=_db,
        help=f"A SQLite file or PostgreSQL URL.  [default: $CONTADOR_DB, or {DEFAULT_DB}]",
    ),
    "as_json": click.option("--json", "as_json", is_flag=True, help="Print one JSON document."),
}


def pass_call(
    *, as_of: bool = False, reason: bool = False, key: bool = False, db: bool = True
) -> Callable[[Command], Command]:
    """Adds --json and the options named, and gives them to the command as its first argument."""
    wanted = {"as_of": as_of, "reason": reason, "key": key, "db": db, "as_json": True}
    names = [name for name in _OPTIONS if wanted[name]]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> Any:
            return command(Call(**{name: given.pop(name) for name in names}), **given)

        for name in reversed(names):
            _OPTIONS[name](run)
        return run

    return decorate
