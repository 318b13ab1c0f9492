"""What every `contador import` command shares."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from contador.application.core.commands import CommandResult
from contador.application.core.previews import previewing
from contador.application.core.services import Services
from contador.domain.core.errors import ContadorError, NotFound, StorageFailure
from contador.ops.cli.options import common, encoding_option, key_option, reason_option, together
from contador.ops.cli.output import plain, print_json, say
from contador.ops.wiring import open_services

file_options = together(
    click.argument("file", type=click.Path(path_type=Path)),
    reason_option,
    encoding_option,
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma"]),
        help="The decimal mark, where 1.234 could be read in two ways.",
    ),
    click.option(
        "--dates",
        type=click.Choice(["day-first", "month-first"]),
        help="How to read 01/02/2025.  [default: day-first]",
    ),
    key_option,
    common,
)
# A command that takes it opens its books with `books_to_fill`, and tells `report`.
preview_option = click.option(
    "--preview", is_flag=True, help="Check the file and show what it would do, but write nothing."
)


@contextmanager
def books_to_fill(db: str, *, preview: bool, create: bool = True) -> Iterator[Services]:
    """A preview creates no database: where there is none yet, it uses an empty one."""
    with ExitStack() as stack:
        try:
            services = stack.enter_context(open_services(db, create=create and not preview))
        except NotFound:
            if not (preview and create):
                raise
            empty = Path(stack.enter_context(TemporaryDirectory()), "empty.db")
            services = stack.enter_context(open_services(str(empty), create=True))
        yield previewing(services) if preview else services


@contextmanager
def all_or_nothing() -> Iterator[None]:
    try:
        yield
    except StorageFailure:
        raise
    except ContadorError as error:
        raise type(error)("core.nothing_imported", cause=error) from None


def report(
    done: CommandResult[Any],
    summary: str,
    notices: Iterable[str],
    *,
    as_json: bool,
    preview: bool = False,
) -> None:
    notices = list(dict.fromkeys(notices))
    if as_json:
        marks = {"position": done.position} | ({"preview": True} if preview else {})
        print_json({**marks, **plain(done.result), "notices": notices})
        return
    for notice in notices:
        say(notice)
    if preview:
        say(f"Nothing was written. Without --preview: {summary}")
    else:
        say(f"{summary} The log is at position {done.position}.")
