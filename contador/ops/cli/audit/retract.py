"""`contador retract`."""

import re

import click

from contador.application.audit import retraction
from contador.application.core.commands import command_meta
from contador.domain.core.errors import Invalid
from contador.ops.cli.options import common, key_option, reason_option
from contador.ops.cli.output import plain, print_json, print_table, say
from contador.ops.wiring import local_actor, open_services


def _positions(ctx: click.Context, param: click.Parameter, text: str) -> tuple[int | None, int]:
    if not (found := re.fullmatch(r"(?:([0-9]{1,18})-)?([0-9]{1,18})", text)):
        raise click.BadParameter(f'"{text}" is not a position such as 120, or 118-120.')
    return int(found[1]) if found[1] else None, int(found[2])


@click.command()
@click.argument("positions", callback=_positions)
@click.option("--dry-run", is_flag=True, help="Show what would be retracted, and change nothing.")
@reason_option
@key_option
@common
def retract(
    positions: tuple[int | None, int],
    dry_run: bool,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
) -> None:
    """Take back a whole import of readings, prices, contracts, payments or links.

    POSITIONS are its first and last, which --dry-run shows for the position of any of its events.
    One position alone retracts nothing: an import that changed nothing prints that of the command
    before it. Bills that used the import stand until `contador rebill`.

    \b
    Example:
      contador retract 120 --dry-run
      contador retract 118-120 --reason "Another utility's file"
    """
    meta, (first, position) = command_meta(local_actor(), key=key, reason=reason), positions
    with open_services(db) as services:
        done = retraction.retract(
            services, meta, position, first=first, dry_run=dry_run or first is None
        )
    found = done.result
    whole = f"{found.first}-{found.last}"
    named = f"import of {found.recorded_at:%Y-%m-%d %H:%M:%S} UTC by {found.actor}"
    command = f"contador retract {whole} --reason TEXT"
    if first is None and not dry_run:
        held = ", ".join(f"{number:,} {name}" for name, number in found.retracted.items())
        raise Invalid(
            f"Position {position} is in the {named}, with {held}. Nothing was retracted. If that "
            f"is the one, name it whole: {command}"
        )
    if as_json:
        print_json({"position": done.position, **plain(found)})
        return
    say(f"The {named}, at positions {whole}, {'would be' if dry_run else 'is'} retracted.\n")
    print_table(["Event", "Count>"], found.retracted.items())
    if dry_run:
        say(f"\nRetract it with: {command}")
    else:
        say("\nSee the bills that it affects with: contador rebill --dry-run")
