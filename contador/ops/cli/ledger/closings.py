"""`contador closings`."""

import click

from contador.adapters.wording import phrase
from contador.application.ledger.closing import list_closings
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import headings, print_json, print_table, say


@click.command()
@pass_call(as_of=True)
def closings(call: Call) -> None:
    """List each closing of the books, and who made it.

    \b
    Example:
      contador closings
    """
    with call.open() as services:
        made = list_closings(services.log.view(call.as_of))
    if call.as_json:
        print_json(made)
    elif made:
        print_table(
            headings("Closed before", "Position>", "Recorded", "By", "Reason~"),
            [
                (c.until, c.position, f"{c.recorded_at:%Y-%m-%d %H:%M} UTC", c.actor, c.reason)
                for c in made
            ],
        )
    else:
        say(phrase("The books have never been closed."))
