"""`contador review`."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from typing import Any

import click

from contador.adapters.log.estimates import stored_settings
from contador.adapters.log.store import PAGE, AsOf
from contador.application.core.commands import CommandResult, command_meta
from contador.application.core.services import ReadView
from contador.application.metering import reviews
from contador.application.metering.estimation import Estimated
from contador.application.metering.validation import configure
from contador.domain.metering.validation.events import ReadingCheck
from contador.domain.metering.validation.reviews import Review
from contador.domain.metering.validation.settings import ABOUT
from contador.ops.cli.metering.options import (
    NUMBER,
    pairs,
    print_estimates,
    print_reviews,
    review_json,
)
from contador.ops.cli.options import as_of_option, common, key_option, reason_option, together
from contador.ops.cli.output import print_json, print_json_list, print_table, say
from contador.ops.wiring import local_actor, open_services
from contador.projections.core.base import Window
from contador.projections.metering.reviews import list_reviews

_resolving = together(
    click.argument("review_id", metavar="REVIEW"),
    click.option("--reason", metavar="TEXT", required=True, help="Why."),
    key_option,
    common,
)


@click.group()
def review() -> None:
    """Work through the readings that failed a check.

    \b
    Example:
      contador review list
      contador review accept M1:1 --reason "A new oven"
    """


@review.command("list")
@click.option("--meter", metavar="ID", help="This meter's only.")
@click.option(
    "--check", type=click.Choice([each.value for each in ReadingCheck]), help="This kind only."
)
@click.option("--all", "every", is_flag=True, help="Those that are resolved too.")
@as_of_option
@common
def list_(
    meter: str | None, check: str | None, every: bool, as_of: AsOf, db: str, as_json: bool
) -> None:
    """List the open reviews, oldest first.

    \b
    Example:
      contador review list --check spike
    """
    with open_services(db) as services:
        kind, resolved = ReadingCheck(check) if check else None, None if every else False
        found = _paged(services.as_of(as_of), meter=meter, check=kind, resolved=resolved)
        if as_json:
            print_json_list(map(review_json, found))
        elif listed := list(found):
            print_reviews(listed)
        else:
            say("There is nothing to review.")


@review.command()
@_resolving
def accept(**given: Any) -> None:
    """Accept the readings as they are.

    \b
    Example:
      contador review accept M1:1 --reason "The customer confirms a new oven"
    """
    _resolve(reviews.accept_review, "accepted", **given)


@review.command()
@_resolving
@click.option(
    "--value",
    type=NUMBER,
    required=True,
    help="The kWh of the time under review or, for a fall, what the register really showed.",
)
def edit(value: Decimal, **given: Any) -> None:
    """Give the value to use. The raw one is kept.

    \b
    Example:
      contador review edit M1:1 --value 0.42 --reason "Read off the meter's own log"
    """
    _resolve(partial(reviews.edit_review, value=value), "edited", **given)


@review.command()
@_resolving
def estimate(**given: Any) -> None:
    """Use an estimate by rule. The raw values are kept.

    \b
    Example:
      contador review estimate M1:1 --reason "A transmission fault"
    """
    _resolve(reviews.estimate_review, "estimated", **given)


@review.command()
@click.argument("wanted", metavar="[NAME=VALUE]...", nargs=-1, callback=pairs)
@reason_option
@key_option
@common
def settings(
    wanted: dict[str, str], reason: str | None, key: str | None, db: str, as_json: bool
) -> None:
    """Show or change the thresholds of checks and estimates.

    \b
    Example:
      contador review settings spike_ratio=2.5 hold_bills=true
    """
    with open_services(db, create=bool(wanted)) as services:
        if wanted:
            configure(services, command_meta(local_actor(), key=key, reason=reason), wanted)
        now = stored_settings(services.log.view())
    if as_json:
        print_json(now)
    else:
        rows = ((name, text, ABOUT[name]) for name, text in now.texts.items())
        print_table(("Setting", "Value>", "Meaning~"), rows)


def _paged(snapshot: ReadView, **filters: Any) -> Iterator[Review]:
    after = 0
    while ids := snapshot.ask(list_reviews, Window(PAGE, after), **filters):
        page = list(reviews.find_reviews(snapshot.log, ids).values())
        yield from page
        after = page[-1].position


def _resolve(
    use_case: Callable[..., CommandResult[list[Estimated]]],
    outcome: str,
    *,
    review_id: str,
    reason: str,
    key: str | None,
    db: str,
    as_json: bool,
) -> None:
    with open_services(db) as services:
        done = use_case(services, command_meta(local_actor(), key=key, reason=reason), review_id)
    if as_json:
        print_json({"position": done.position, "estimates": done.result})
    else:
        print_estimates(done.result)
        say(f"Review {review_id} is {outcome}. The log is at position {done.position}.")
