"""`contador policy`."""

import click
from msgspec import structs

from contador.adapters.log.store import AsOf
from contador.application.billing.policies import known_market, policies_at, set_policy
from contador.application.core.commands import command_meta
from contador.domain.billing.policies import Policy, Stage
from contador.domain.core.errors import Invalid
from contador.ops.cli.options import as_of_option, common, key_option, reason_option
from contador.ops.cli.output import print_json, print_table
from contador.ops.wiring import local_actor, open_services


@click.command()
@click.option("--market", metavar="CODE", help="Such as es or mx.  [default: every market]")
@click.option("--back-billing-months", "months", type=int, help="How long a bill may be raised.")
@click.option("--days-to-pay", type=int, help="From its date until a new bill is due.")
@click.option(
    "--stage",
    "stages",
    metavar="NAME=DAYS",
    multiple=True,
    help="An overdue stage. Repeat it: those given replace all earlier ones.",
)
@click.option("--no-stages", is_flag=True, help="Remove the stages.")
@as_of_option
@reason_option
@key_option
@common
def policy(
    market: str | None,
    months: int | None,
    days_to_pay: int | None,
    stages: tuple[str, ...],
    no_stages: bool,
    as_of: AsOf,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
) -> None:
    """Show or set the back-billing limit, the days to pay and the overdue stages.

    \b
    Example:
      contador policy --market mx --days-to-pay 10 --stage reminder=1 --stage cut-off=30
    """
    if stages and no_stages:
        raise Invalid("Give --stage or --no-stages, not both.")
    wanted = Policy(months, days_to_pay, list(map(_stage, stages)) if stages or no_stages else None)
    setting = wanted != Policy()
    if setting and as_of is not None:
        raise Invalid("--as-of only shows a policy. The past cannot be changed.")
    with open_services(db, create=setting) as services:
        if setting:
            set_policy(
                services, command_meta(local_actor(), key=key, reason=reason), market, wanted
            )
        log = services.log.view(as_of)
        found = policies_at(log)
        if market is not None:
            market = known_market(log, market)
            found = {market: found.get(market, found[None])}
    if as_json:
        print_json([{"market": name, **structs.asdict(each)} for name, each in found.items()])
        return
    print_table(
        ["Market", "Back-billing months>", "Days to pay>", "Stages, by days overdue~"],
        (
            (
                name or "Any other",
                "no limit" if each.back_billing_months is None else each.back_billing_months,
                each.days_to_pay,
                ", ".join(f"{stage.name} at {stage.days}" for stage in each.stages or ()),
            )
            for name, each in found.items()
        ),
    )


def _stage(text: str) -> Stage:
    name, _, days = text.rpartition("=")
    if not (name and days.strip().isdecimal() and len(days) < 10):
        raise Invalid(f'"{text}" is not a stage. Write it as NAME=DAYS, as in reminder=10.')
    return Stage(name, int(days))
