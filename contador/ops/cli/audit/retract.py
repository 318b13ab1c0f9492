"""`contador retract`."""

import re

import click

from contador.adapters.wording import phrase, word
from contador.application.audit import retraction
from contador.domain.core.errors import Invalid
from contador.domain.core.messages import message
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import headings, plain, print_json, print_table, say


def _positions(ctx: click.Context, param: click.Parameter, text: str) -> tuple[int | None, int]:
    if not (match := re.fullmatch(r"(?:([0-9]{1,18})-)?([0-9]{1,18})", text)):
        raise click.BadParameter(word(message("audit.not_positions", text=text)))
    first, last = match.groups()
    return int(first) if first else None, int(last)


@click.command()
@click.argument("positions", callback=_positions)
@click.option("--dry-run", is_flag=True, help="Show what would be retracted, and change nothing.")
@pass_call(reason=True, key=True)
def retract(call: Call, positions: tuple[int | None, int], dry_run: bool) -> None:
    """Take back a whole import of readings, prices, contracts, payments or links.

    POSITIONS are its first and last, which --dry-run shows for the position of any of its events.
    One position alone retracts nothing: an import that changed nothing prints that of the command
    before it. Facts that another import holds too stay, and are listed. Bills that used the import
    stand until `contador rebill`.

    \b
    Example:
      contador retract 120 --dry-run
      contador retract 118-120 --reason "Another utility's file"
    """
    first, position = positions
    with call.open() as services:
        done = retraction.retract(
            services, call.meta, position, first=first, dry_run=dry_run or first is None
        )
    undone = done.result
    span, time = f"{undone.first}-{undone.last}", f"{undone.recorded_at:%Y-%m-%d %H:%M:%S}"
    about = {"time": time, "actor": undone.actor, "span": span}
    if first is None and not dry_run:
        events = [
            message("audit.event_count", number=number, event=name)
            for name, number in undone.retracted.items()
        ] or [message("audit.only_shared_facts")]
        raise Invalid(message("audit.import_not_named", position=position, events=events, **about))
    if call.as_json:
        print_json({"position": done.position, **plain(undone)})
        return
    if dry_run:
        title = phrase(
            "The import of {time} UTC by {actor}, at positions {span}, would be retracted.", **about
        )
        next_step = phrase("Retract it with: contador retract {span} --reason TEXT", span=span)
    else:
        title = phrase(
            "The import of {time} UTC by {actor}, at positions {span}, is retracted.", **about
        )
        next_step = phrase("See the bills that it affects with: contador rebill --dry-run")
    say(f"{title}\n")
    if undone.retracted:
        print_table(headings("Event", "Count>"), undone.retracted.items())
    else:
        say(phrase("It removes nothing, because other imports hold all of its facts."))
    if undone.kept:
        say("\n" + phrase("These stay, because another import holds them too:") + "\n")
        print_table(
            headings("Event", "Whole>", "In part>", "Held by the import"),
            (
                (kept.event, kept.whole, kept.in_part, f"{kept.first}-{kept.last}")
                for kept in undone.kept
            ),
        )
    say(f"\n{next_step}")
