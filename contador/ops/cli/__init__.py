"""The `contador` command."""

import os
import sys
from typing import NoReturn

import click

from contador import __version__
from contador.adapters.wording import Door, Wording, reading_as, word
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.messages import Text, message
from contador.ops.cli.contents import COMMANDS
from contador.ops.cli.groups import LazyGroup
from contador.ops.cli.misuse import show_misuse
from contador.ops.cli.output import json_printed, print_json, warn
from contador.ops.tuning import own_process, tune


@click.group(
    cls=LazyGroup,
    sections=COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="contador")
@click.option("--db", metavar="PATH", help="The database. It may also follow the command.")
@click.pass_context
def cli(ctx: click.Context, db: str | None) -> None:
    """Electricity billing from a log of immutable events.

    \b
    Example:
      contador demo --db demo.db
    """
    ctx.obj = db


def main(arguments: list[str] | None = None) -> NoReturn:
    tune()
    if arguments is None:
        own_process()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    with reading_as(Wording.asked_for(os.environ.get("CONTADOR_LANGUAGE"), Door.CLI)):
        _run(arguments)


def _run(arguments: list[str] | None) -> NoReturn:
    typed = sys.argv[1:] if arguments is None else arguments
    as_json = "--json" in typed
    json_printed.set(False)
    try:
        sys.exit(cli.main(arguments, prog_name="contador", standalone_mode=False) or 0)
    except click.ClickException as misuse:
        cause = show_misuse(misuse, typed)
        if as_json:
            _print_error(Invalid.code, cause)
        sys.exit(misuse.exit_code)
    except click.Abort:
        _fail("ABORTED", message("core.cli.aborted"), as_json=as_json)
    except ContadorError as error:
        _fail(error.code, error.message, as_json=as_json)
    except Exception as error:
        if os.environ.get("CONTADOR_DEBUG"):
            raise
        failure = message("core.cli.internal", kind=type(error).__name__, cause=str(error))
        _fail("INTERNAL", failure, as_json=as_json)


def _fail(code: str, cause: Text, *, as_json: bool) -> NoReturn:
    if as_json:
        _print_error(code, cause)
    warn(cause)
    sys.exit(1)


def _print_error(code: str, cause: Text) -> None:
    if not json_printed.get():
        text = word(cause).encode(errors="replace").decode()
        print_json({"error": {"code": code, "message": text}})
