"""`contador validate`."""

from datetime import date

import click

from contador.adapters.wording import phrase
from contador.application.billing import validation
from contador.application.metering.reviews import find_reviews
from contador.domain.core.periods import Period
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.metering.options import period_options, print_reviews, review_json
from contador.ops.cli.output import print_json, progress, say

_MOST_SHOWN = 50


@click.command()
@period_options
@pass_call(key=True)
def validate(call: Call, start: date, until: date, meter: str | None) -> None:
    """Check a period's readings, and queue what fails for review.

    No reading is changed, and by default no bill is held back. See: contador review

    \b
    Example:
      contador validate --from 2025-10-01 --until 2025-11-01
    """
    period = Period.checked(start, until)
    with call.open() as services:
        with progress(phrase("Checking")) as advance:
            done = validation.validate(services, call.meta, period, meter=meter, progress=advance)
        result = done.result
        shown = result.raised if call.as_json else result.raised[:_MOST_SHOWN]
        raised = list(find_reviews(services.log.view(done.position), shown).values())
    if call.as_json:
        counts = {"position": done.position, "meters": result.meters, "cleared": result.cleared}
        print_json(counts | {"raised": list(map(review_json, raised))})
        return
    print_reviews(raised)
    checked = phrase(
        "{count:number} meter checked", "{count:number} meters checked", count=result.meters
    )
    say(
        phrase(
            "{checked}: {count:number} review raised and {cleared:number} cleared. "
            "To see all that are open: contador review list",
            "{checked}: {count:number} reviews raised and {cleared:number} cleared. "
            "To see all that are open: contador review list",
            checked=checked,
            count=len(result.raised),
            cleared=len(result.cleared),
        )
    )
