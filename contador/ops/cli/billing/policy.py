"""`contador policy`."""

import click
from msgspec import structs

from contador.adapters.wording import phrase
from contador.application.billing.policies import known_market, policies_at, set_policy
from contador.domain.billing.policies import Policy, Stage
from contador.domain.core.errors import Invalid
from contador.domain.core.money import number
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import headings, print_json, print_table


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
@click.option(
    "--least-correction",
    metavar="AMOUNT",
    help="Leave a bill whose days and kWh are right, and whose total is out by less.",
)
@click.option(
    "--unusual-percent",
    type=int,
    metavar="N",
    help="Daily use this far above the last bills', or as far below in proportion, is unusual.",
)
@click.option("--hold-unusual/--issue-unusual", default=None, help="What to do with unusual bills.")
@pass_call(as_of=True, reason=True, key=True)
def policy(
    call: Call,
    market: str | None,
    months: int | None,
    days_to_pay: int | None,
    stages: tuple[str, ...],
    no_stages: bool,
    least_correction: str | None,
    unusual_percent: int | None,
    hold_unusual: bool | None,
) -> None:
    """Show or set how each market bills, corrects and collects.

    \b
    Example:
      contador policy --market mx --days-to-pay 10 --stage reminder=1 --stage cut-off=30
    """
    if stages and no_stages:
        raise Invalid("billing.stages_and_none")
    wanted = Policy(
        months,
        days_to_pay,
        list(map(_stage, stages)) if stages or no_stages else None,
        None if least_correction is None else number(least_correction),
        unusual_percent,
        hold_unusual,
    )
    is_setting = wanted != Policy()
    if is_setting and call.as_of is not None:
        raise Invalid("billing.policy_in_the_past")
    with call.open(create=is_setting) as services:
        if is_setting:
            set_policy(services, call.meta, market, wanted)
        log = services.log.view(call.as_of)
        policies = policies_at(log)
        if market is not None:
            market = known_market(log, market)
            policies = {market: policies.get(market, policies[None])}
    if call.as_json:
        print_json([{"market": code, **structs.asdict(its)} for code, its in policies.items()])
    else:
        columns = headings(
            "Market",
            "Back-billing months>",
            "Days to pay>",
            "Least correction>",
            "Unusual~",
            "Stages, by days overdue~",
        )
        print_table(columns, map(_row, policies, policies.values()))


def _row(market: str | None, policy: Policy) -> tuple[object, ...]:
    months = policy.back_billing_months
    stages = [
        phrase("{stage} at {days}", stage=stage.name, days=stage.days)
        for stage in policy.stages or ()
    ]
    return (
        market or phrase("Any other"),
        phrase("no limit") if months is None else months,
        policy.days_to_pay,
        policy.least_correction,
        phrase(
            "{percent}%, held" if policy.hold_unusual else "{percent}%, listed",
            percent=policy.unusual_percent,
        ),
        ", ".join(stages),
    )


def _stage(text: str) -> Stage:
    name, _, days = text.rpartition("=")
    if not (name and days.strip().isdecimal() and len(days) < 10):
        raise Invalid("billing.not_a_stage", text=text)
    return Stage(name, int(days))
