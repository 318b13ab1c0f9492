"""Printing, for people and for scripts. Users' text is never taken for markup or control codes."""

import re
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime
from decimal import Decimal
from tempfile import SpooledTemporaryFile
from typing import Any

import click
import msgspec

from contador.adapters.wording import phrase, word
from contador.domain.core.messages import Message, Text
from contador.domain.core.periods import Period

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_PIPED_WIDTH = 120
_HELD_BYTES = 2**22
# Whether the command that is running has printed its one JSON document.
json_printed = ContextVar("json_printed", default=False)


def printable(text: str) -> str:
    return _CONTROL.sub("\ufffd", text)


def say(text: Text = "") -> None:
    click.echo(printable(word(text)))


def warn(text: Text) -> None:
    click.echo(printable(word(text)), err=True)


def plain(value: Any) -> Any:
    """A value as JSON holds it: messages worded, decimals as text, and periods spread out."""
    if isinstance(value, Message):
        return word(value)
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, date | datetime):
        return value.isoformat()
    if isinstance(value, msgspec.Struct):
        names = zip(value.__struct_encode_fields__, value.__struct_fields__, strict=True)
        value = {key: getattr(value, name) for key, name in names}
    if isinstance(value, dict):
        document: dict[Any, Any] = {}
        for key, inner in value.items():
            spread = key == "period" and isinstance(inner, Period)
            document.update(plain(inner) if spread else {key: plain(inner)})
        return document
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def print_json(document: Any) -> None:
    click.echo(_encoded(document))
    json_printed.set(True)


def print_json_list(items: Iterable[Any]) -> None:
    """A list of any length. It waits in a file, so that a failure leaves no half document."""
    opening = b"["
    with SpooledTemporaryFile(_HELD_BYTES) as waiting:
        for item in items:
            waiting.write(opening + b"\n" + _encoded(item))
            opening = b","
        waiting.seek(0)
        json_printed.set(True)
        while some := waiting.read(_HELD_BYTES):
            click.echo(some, nl=False)
    click.echo(b"[]" if opening == b"[" else b"\n]")


def _encoded(document: Any) -> bytes:
    return msgspec.json.format(msgspec.json.encode(plain(document)))


def headings(*english: str) -> list[str]:
    """A table's headings in the reader's language, each with its mark kept."""
    words = [heading.rstrip(">~") for heading in english]
    return [phrase(name) + whole[len(name) :] for name, whole in zip(words, english, strict=True)]


def print_table(columns: Iterable[str], rows: Iterable[Iterable[object] | None]) -> None:
    """A heading that ends in > is aligned right, one in ~ may wrap, and a row of None is a rule."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.HORIZONTALS, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for heading in columns:
        justify: Any = "right" if heading.endswith(">") else "left"
        table.add_column(
            heading.rstrip(">~"),
            justify=justify,
            no_wrap=not heading.endswith("~"),
            overflow="fold",
        )
    for row in rows:
        if row is None:
            table.add_section()
        else:
            table.add_row(*map(cell, row))
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPED_WIDTH
    console = Console(width=width, markup=False, highlight=False, emoji=False)
    # A figure is never cut short to fit: a terminal that is too narrow gets long lines instead.
    needed = (
        max(len(str(text)) for text in (column.header, *column.cells)) if column.no_wrap else 16
        for column in table.columns
    )
    console.width = max(width, sum(characters + 2 for characters in needed))
    with console.capture() as captured:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


def cell(value: object) -> str:
    if isinstance(value, Decimal):
        return format(value, ",f")
    if value is None:
        return ""
    return printable(word(value) if isinstance(value, Message) else str(value))


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """A bar on standard error, if a person is watching it."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(description, total=total)
        yield lambda done: bar.advance(task, done)


def print_notes(notes: Iterable[Text]) -> None:
    for note in notes:
        say(textwrap.fill(phrase("Note: {note}", note=note), 80))
