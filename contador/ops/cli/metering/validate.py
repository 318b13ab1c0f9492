"""`contador validate`."""

from datetime import date

import click

from contador.application.core.commands import command_meta
from contador.application.metering import validation
from contador.application.metering.reviews import find_reviews
from contador.domain.core.periods import Period
from contador.ops.cli.metering.options import period_options, print_reviews, review_json
from contador.ops.cli.options import common, key_option
from contador.ops.cli.output import count, print_json, progress, say
from contador.ops.wiring import local_actor, open_services

_MOST_SHOWN = 50


@click.command()
@period_options
@key_option
@common
def validate(
    start: date, until: date, meter: str | None, key: str | None, db: str, as_json: bool
) -> None:
    """Check a period's readings, and queue what fails for review.

    No reading is changed, and by default no bill is held back. See: contador review

    \b
    Example:
      contador validate --from 2025-10-01 --until 2025-11-01
    """
    period, meta = Period.checked(start, until), command_meta(local_actor(), key=key)
    with open_services(db) as services:
        with progress("Checking") as advance:
            done = validation.validate(services, meta, period, meter=meter, progress=advance)
        result = done.result
        shown = result.raised if as_json else result.raised[:_MOST_SHOWN]
        raised = list(find_reviews(services.log.view(done.position), shown).values())
    if as_json:
        counts = {"position": done.position, "meters": result.meters, "cleared": result.cleared}
        print_json(counts | {"raised": list(map(review_json, raised))})
        return
    print_reviews(raised)
    say(
        f"{count(result.meters, 'meter')} checked: {count(len(result.raised), 'review')} raised "
        f"and {len(result.cleared):,} cleared. To see all that are open: contador review list"
    )
