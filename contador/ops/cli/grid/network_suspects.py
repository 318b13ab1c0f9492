"""`contador network suspects`."""

from typing import Any

import click

from contador.adapters.wording import phrase
from contador.application.grid.losses.balances import LossQuery
from contador.application.grid.losses.suspects import Suspects, suspects_of
from contador.domain.grid.losses.suspects import SuspectFinding
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.grid.loss_options import days_options
from contador.ops.cli.output import headings, print_json, print_table, say

_SHOWN = 5


@click.command()
@click.argument("transformer")
@days_options()
@pass_call(as_of=True)
def suspects(call: Call, transformer: str, **query: Any) -> None:
    """Rank a transformer's meters by the loss that they explain.

    It also points out meters that are probably linked to the wrong transformer. It says whom to
    visit first, and proves nothing. JSON lists every meter.

    \b
    Example:
      contador network suspects T1 --from 2026-03-01 --until 2026-04-01
    """
    with call.view() as view:
        ranking = suspects_of(view, transformer, LossQuery(**query))
    (print_json if call.as_json else _show)(ranking)


def _show(ranking: Suspects) -> None:
    say(
        phrase("Transformer {name}, from {period}", name=ranking.transformer, period=ranking.period)
    )
    if rise := ranking.rise:
        say(
            phrase(
                "Its loss has been {kwh:decimal} kWh a day higher since {day:day}.",
                kwh=rise.kwh_per_day,
                day=rise.since,
            )
        )
    if ranking.meters:
        _show_meters(ranking)
    for link in ranking.wrong_links:
        say(
            phrase(
                "{meter} is linked to {linked}, but is probably fed by {other}."
                if link.probably_on
                else "{meter} is linked to {linked}, but is probably fed by another transformer.",
                meter=link.meter,
                linked=link.linked_to,
                other=link.probably_on,
            )
        )
    for notice in ranking.notices:
        say(notice)


def _show_meters(ranking: Suspects) -> None:
    findings = {
        None: "",
        SuspectFinding.UNDER_REGISTERS: phrase("under registers"),
        SuspectFinding.USE_FELL: phrase("use fell"),
        SuspectFinding.FED_ELSEWHERE: phrase("fed elsewhere"),
    }
    say()
    print_table(
        headings("Meter", "Score>", "Finding", "Missed, kWh>", "Missed, %>"),
        (
            (row.meter, row.score, findings[row.finding], row.missed_kwh, row.missed_percent)
            for rank, row in enumerate(ranking.meters)
            if rank < _SHOWN or row.finding
        ),
    )
    say()
    if not any(row.missed_kwh for row in ranking.meters):
        say(phrase("No meter's use explains the loss beyond chance."))
