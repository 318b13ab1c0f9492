"""`contador tariffs show`."""

import textwrap
from datetime import date

import click

from contador.adapters.log.store import AsOf
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.core.periods import Period
from contador.ops.cli.cases import optional_log
from contador.ops.cli.options import DAY, as_of_option, common
from contador.ops.cli.output import plain, print_json, print_table, say
from contador.ops.wiring import now
from contador.tariffs_rules.coverage import Lack, dated_prices, lacking, summary
from contador.tariffs_rules.definition import Definition
from contador.tariffs_rules.terms import shown


@click.command()
@click.argument("code")
@click.option("--region", metavar="NAME", help="The region whose prices to show.")
@click.option("--on", "day", type=DAY, help="The prices of this day.  [default: the latest]")
@as_of_option
@common
def show(
    code: str, region: str | None, day: date | None, as_of: AsOf, db: str, as_json: bool
) -> None:
    """Show a tariff's terms, charges, prices and gaps.

    With --json, "definition" is the whole tariff, in the form that "tariffs publish" takes.

    \b
    Example:
      contador tariffs show mx/GDMTH --region Jalisco --on 2025-12-01
    """
    today = now().date()
    with optional_log(db, as_of) as log:
        tariff = Tariffs(log).tariff(code)
        definition = tariff.definition_on(day or date.max)
        region = definition.region(region)
        prices = dated_prices(tariff, region, day or today, or_latest=day is None)
        lacks, about = lacking(tariff, today, region), summary(tariff, today)
    year = (day or today).replace(month=1, day=1)
    holidays = (
        sorted(tariff.holidays(Period(year, year.replace(month=2)))) if definition.bands else []
    )
    if as_json:
        found = {
            "regions": tariff.regions,
            "prices": prices,
            "lacking": lacks,
            "holidays": holidays,
        }
        print_json(plain(about) | found | {"definition": definition.as_data()})
        return
    _print_definition(definition)
    if holidays:
        say(f"Holidays in {year.year}: {', '.join(f'{each.day} {each:%b}' for each in holidays)}")
    say()
    if prices:
        rows = [(each.name, each.value, each.start, each.until, each.status) for each in prices]
        print_table(
            [f"Price in {region}" if region else "Price", "Value>", "From", "Until", "Status"], rows
        )
    if tariff.regions and not region:
        say(f"For a region's prices, give --region: {', '.join(tariff.regions)}.")
    say()
    _print_lacks(lacks)


def _print_definition(definition: Definition) -> None:
    say(f"{definition.code}: {definition.name}, in {definition.currency}")
    say(f"Confirmed by: {definition.confirmed_by or 'no issued bill.'}\n")
    terms = [
        (
            name,
            "required" if term.required else term.default is not None and shown(term.default),
            term.about,
        )
        for name, term in definition.terms.items()
    ]
    if terms:
        print_table(["Term", "Default", "Meaning~"], [(a, b or "", c) for a, b, c in terms])
        say()
    for limit in definition.limits:
        say(f"Limit: {limit.rule}.")
    codes = dict.fromkeys(each.code for each in definition.charges if each.code != "note")
    say(textwrap.fill(f"Lines: {', '.join(codes)}", 80))
    say(textwrap.fill(f"Prices: {', '.join(definition.price_names())}", 80))
    if definition.bands:
        say(f"Bands: {', '.join(definition.bands)}")


def _print_lacks(lacks: list[Lack]) -> None:
    regions: dict[tuple[Period, str], list[str]] = {}
    for each in lacks:
        names = ", ".join(dict.fromkeys(name.partition(".")[0] for name in each.prices))
        regions.setdefault((each.period, names), []).append(each.region or "all")
    rows = [
        (f"{days.start:%Y-%m} to {days.last_day:%Y-%m}", ", ".join(where), names)
        for (days, names), where in sorted(regions.items())
    ]
    if rows:
        print_table(["Months that lack prices", "Regions~", "Prices~"], rows)
    else:
        say("No month lacks a price.")
