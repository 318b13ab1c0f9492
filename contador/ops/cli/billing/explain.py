"""`contador explain`."""

import click

from contador.adapters.wording import phrase
from contador.application.billing import versions
from contador.ops.cli.billing.correction_view import change_json, change_of_total, print_change
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import print_json, say


@click.command()
@click.argument("number")
@click.argument("other", required=False)
@pass_call(as_of=True)
def explain(call: Call, number: str, other: str | None) -> None:
    """Show how two versions of a bill differ, and who changed what.

    One number alone is compared with the version before it, or the first with the second.

    \b
    Example:
      contador explain ES-000001 ES-000007
    """
    with call.open() as services:
        log = services.log.view(call.as_of)
        comparison = versions.explain(log, number, other)
        if call.as_json:
            print_json(change_json(log, comparison))
            return
        change = change_of_total(comparison.before, comparison.after, comparison.currency)
        say(
            phrase(
                "From bill {earlier} to bill {later}: {change}",
                earlier=comparison.earlier,
                later=comparison.later,
                change=change,
            )
        )
        say()
        print_change(log, comparison)
