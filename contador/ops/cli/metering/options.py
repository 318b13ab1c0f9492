"""What the commands for registers, meters, validation and estimation share."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import click

from contador.application.core.commands import CommandResult
from contador.application.core.services import Services
from contador.application.metering.estimation import Estimated
from contador.application.metering.readings import load_meters
from contador.application.metering.registers import RegistersTally
from contador.domain.core.errors import ContadorError
from contador.domain.core.money import number
from contador.domain.core.names import identifier
from contador.domain.core.periods import instant, wall_clock
from contador.domain.metering.registers.readings import MOST_DIGITS, taken_at
from contador.domain.metering.validation.reviews import Review
from contador.ops.cli.options import DAY, together
from contador.ops.cli.output import count, plain, print_json, print_table, say, warn


class _Number(click.ParamType[Decimal]):
    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> Decimal:
        try:
            return number(value)
        except ContadorError as error:
            self.fail(str(error), param, ctx)


NUMBER = _Number()


def pairs(ctx: click.Context, param: click.Parameter, given: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for pair in given:
        name, _, value = pair.partition("=")
        if not value:
            raise click.BadParameter(f'"{pair}" must be a name and a value, with = between them.')
        if found.setdefault(name.strip(), value) != value:
            raise click.BadParameter(f"{name} is given twice.")
    return found


def values(ctx: click.Context, param: click.Parameter, given: Iterable[str]) -> dict[str, Decimal]:
    """Registers and what they show. A number alone is that of `kwh`."""
    named = pairs(ctx, param, (each if "=" in each else f"kwh={each}" for each in given))
    return {name: NUMBER.convert(value, param, ctx) for name, value in named.items()}


def _moment(ctx: click.Context, param: click.Parameter, text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise click.BadParameter(f'"{text}" is not a time such as "2025-10-14 10:20".') from None


timezone_option = click.option(
    "--timezone",
    metavar="ZONE",
    help="The zone of times that state none.  [default: that of the meter's contract]",
)
at_options = together(
    click.option(
        "--at",
        metavar="TIME",
        required=True,
        callback=_moment,
        help='When, as in "2025-10-14 10:20". A day alone is its start.',
    ),
    timezone_option,
)
scale_options = together(
    click.option(
        "--multiplier",
        type=NUMBER,
        help="What each unit of a register stands for.  [default: as before, or 1]",
    ),
    click.option(
        "--digits",
        metavar="N",
        type=click.IntRange(1, MOST_DIGITS),
        help="A register's digits before the point. Without them, no fall is a rollover.",
    ),
    click.option(
        "--max-kw",
        type=NUMBER,
        help="The most that the supply can draw, to judge a rollover.  [default: as contracted]",
    ),
)
period_options = together(
    click.option("--from", "start", type=DAY, required=True, help="The first day."),
    click.option("--until", type=DAY, required=True, help="The first day left out."),
    click.option("--meter", metavar="ID", help="This meter only, and those exchanged for it."),
)


def instant_of(services: Services, meter: str, moment: datetime, timezone: str | None) -> int:
    [known] = load_meters(services.log.view(), [identifier(meter, field="meter")])
    return taken_at(moment, timezone or known.timezone)


def tally_text(tally: RegistersTally) -> str:
    return (
        f"{count(tally.recorded, 'reading')} recorded, {tally.corrected:,} corrected and "
        f"{tally.unchanged:,} unchanged"
    )


def report_tally(done: CommandResult[RegistersTally], summary: str, *, as_json: bool) -> None:
    if as_json:
        print_json({"position": done.position, **plain(done.result)})
        return
    for warning in done.result.warnings:
        warn(warning)
    say(f"{summary} The log is at position {done.position}.")


def print_estimates(estimates: Sequence[Estimated]) -> None:
    rows = [
        (
            each.meter,
            *(at.isoformat(" ", "minutes") for at in (each.start, each.end)),
            each.intervals or None,
            each.kwh,
            each.rule.replace("_", " ") + ", scaled to the registers" * each.scaled,
        )
        for each in estimates
    ]
    if rows:
        print_table(("Meter", "From", "To", "Intervals>", "kWh>", "Rule"), rows)


def review_json(review: Review) -> dict[str, object]:
    suspect = review.suspect
    return {
        "id": review.id,
        "meter": review.meter,
        "check": suspect.check,
        "from": instant(suspect.start, review.timezone),
        "until": instant(suspect.end, review.timezone),
        "value": suspect.value,
        "register": suspect.register,
        "message": suspect.message,
        "position": review.position,
        "resolution": review.resolution,
    }


def print_reviews(reviews: Sequence[Review]) -> None:
    rows = [
        (
            each.id,
            each.suspect.check,
            wall_clock(each.suspect.start, each.timezone)[:10],
            each.outcome or "open",
            each.suspect.message,
        )
        for each in reviews
    ]
    if rows:
        print_table(("Review", "Check", "From", "State", "What~"), rows)
