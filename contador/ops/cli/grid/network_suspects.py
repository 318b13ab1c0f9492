"""`contador network suspects`."""

from typing import Any

import click

from contador.adapters.log.store import AsOf
from contador.application.grid.losses.balances import Question
from contador.application.grid.losses.suspects import Suspects, suspects_of
from contador.ops.cli.grid.loss_options import days_options
from contador.ops.cli.options import as_of_option, common
from contador.ops.cli.output import print_json, print_table, say
from contador.ops.wiring import open_services

_SHOWN = 5


@click.command()
@click.argument("transformer")
@days_options()
@as_of_option
@common
def suspects(transformer: str, as_of: AsOf, db: str, as_json: bool, **question: Any) -> None:
    """Rank a transformer's meters by the loss that they explain.

    It also points out meters that are probably linked to the wrong transformer. It says whom to
    visit first, and proves nothing. JSON lists every meter.

    \b
    Example:
      contador network suspects T1 --from 2026-03-01 --until 2026-04-01
    """
    with open_services(db) as services:
        found = suspects_of(services.as_of(as_of), transformer, Question(**question))
    (print_json if as_json else _show)(found)


def _show(found: Suspects) -> None:
    say(f"Transformer {found.transformer}, from {found.period}")
    if rise := found.rise:
        say(f"Its loss has been {rise.kwh_per_day} kWh a day higher since {rise.since}.")
    if found.meters:
        say()
        print_table(
            ["Meter", "Score>", "Finding", "Missed, kWh>", "Missed, %>"],
            (
                (
                    e.meter,
                    e.score,
                    (e.finding or "").replace("_", " "),
                    e.missed_kwh,
                    e.missed_percent,
                )
                for place, e in enumerate(found.meters)
                if place < _SHOWN or e.finding
            ),
        )
        say()
        if not any(each.missed_kwh for each in found.meters):
            say("No meter's use explains the loss beyond chance.")
    for each in found.wrong_links:
        home = each.probably_on or "another transformer"
        say(f"{each.meter} is linked to {each.linked_to}, but is probably fed by {home}.")
    for notice in found.notices:
        say(notice)
