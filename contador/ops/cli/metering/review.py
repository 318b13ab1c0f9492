"""`contador review`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any

import click

from contador.adapters.log.estimates import stored_settings
from contador.adapters.log.store import PAGE
from contador.adapters.wording import phrase
from contador.application.core.commands import CommandResult
from contador.application.core.services import ReadView
from contador.application.metering import reviews
from contador.application.metering.estimation import EstimateSummary
from contador.application.metering.validation import configure
from contador.domain.metering.validation.events import ReadingCheck
from contador.domain.metering.validation.reviews import Review
from contador.domain.metering.validation.settings import meaning_of
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.metering.options import (
    NUMBER,
    pairs,
    print_estimates,
    print_reviews,
    review_json,
)
from contador.ops.cli.options import together
from contador.ops.cli.output import headings, print_json, print_json_list, print_table, say
from contador.projections.core.base import Window
from contador.projections.metering.reviews import list_reviews

_resolving = together(
    click.argument("review_id", metavar="REVIEW"),
    click.option("--reason", metavar="TEXT", required=True, help="Why."),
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
    "--check", type=click.Choice([check.value for check in ReadingCheck]), help="This kind only."
)
@click.option("--all", "every", is_flag=True, help="Those that are resolved too.")
@pass_call(as_of=True)
def list_(call: Call, meter: str | None, check: str | None, every: bool) -> None:
    """List the open reviews, oldest first.

    \b
    Example:
      contador review list --check spike
    """
    kind = ReadingCheck(check) if check else None
    with call.view() as view:
        queue = _paged(view, meter=meter, check=kind, resolved=None if every else False)
        if call.as_json:
            print_json_list(map(review_json, queue))
        elif listed := list(queue):
            print_reviews(listed)
        else:
            say(phrase("There is nothing to review."))


@review.command()
@_resolving
@pass_call(key=True)
def accept(call: Call, review_id: str, reason: str) -> None:
    """Accept the readings as they are.

    \b
    Example:
      contador review accept M1:1 --reason "The customer confirms a new oven"
    """
    summary = phrase("Review {review} is accepted.", review=review_id)
    _resolve(replace(call, reason=reason), reviews.accept_review, review_id, summary)


@review.command()
@_resolving
@click.option(
    "--value",
    type=NUMBER,
    required=True,
    help="The kWh of the time under review or, for a fall, what the register really showed.",
)
@pass_call(key=True)
def edit(call: Call, review_id: str, reason: str, value: Decimal) -> None:
    """Give the value to use. The raw one is kept.

    \b
    Example:
      contador review edit M1:1 --value 0.42 --reason "Read off the meter's own log"
    """
    summary = phrase("Review {review} is edited.", review=review_id)
    edit_to_value = partial(reviews.edit_review, value=value)
    _resolve(replace(call, reason=reason), edit_to_value, review_id, summary)


@review.command()
@_resolving
@pass_call(key=True)
def estimate(call: Call, review_id: str, reason: str) -> None:
    """Use an estimate by rule. The raw values are kept.

    \b
    Example:
      contador review estimate M1:1 --reason "A transmission fault"
    """
    summary = phrase("Review {review} is estimated.", review=review_id)
    _resolve(replace(call, reason=reason), reviews.estimate_review, review_id, summary)


@review.command()
@click.argument("wanted", metavar="[NAME=VALUE]...", nargs=-1, callback=pairs)
@pass_call(reason=True, key=True)
def settings(call: Call, wanted: dict[str, str]) -> None:
    """Show or change the thresholds of checks and estimates.

    \b
    Example:
      contador review settings spike_ratio=2.5 hold_bills=true
    """
    with call.open(create=bool(wanted)) as services:
        if wanted:
            configure(services, call.meta, wanted)
        now = stored_settings(services.log.view())
    if call.as_json:
        print_json(now)
    else:
        rows = ((name, text, meaning_of(name)) for name, text in now.texts.items())
        print_table(headings("Setting", "Value>", "Meaning~"), rows)


def _paged(view: ReadView, **filters: Any) -> Iterator[Review]:
    after = 0
    while ids := view.ask(list_reviews, Window(PAGE, after), **filters):
        page = list(reviews.find_reviews(view.log, ids).values())
        yield from page
        after = page[-1].position


def _resolve(
    call: Call,
    use_case: Callable[..., CommandResult[list[EstimateSummary]]],
    review_id: str,
    summary: str,
) -> None:
    with call.open() as services:
        done = use_case(services, call.meta, review_id)
    if not call.as_json:
        print_estimates(done.result)
    call.report({"estimates": done.result}, summary, position=done.position)
