"""`contador tariffs show`."""

import textwrap
from datetime import date

import click

from contador.adapters.wording import phrase, reader
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.core.periods import Period
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.cases import optional_log
from contador.ops.cli.options import DAY
from contador.ops.cli.output import headings, plain, print_json, print_table, say
from contador.ops.cli.tariffs.price_view import region_name
from contador.ops.wiring import now
from contador.tariffs_rules.coverage import (
    DatedPrice,
    MissingPrices,
    dated_prices,
    lacking,
    summary,
)
from contador.tariffs_rules.definition import Definition
from contador.tariffs_rules.terms import Term, shown


@click.command()
@click.argument("code")
@click.option("--region", metavar="NAME", help="The region whose prices to show.")
@click.option("--on", "day", type=DAY, help="The prices of this day.  [default: the latest]")
@pass_call(as_of=True)
def show(call: Call, code: str, region: str | None, day: date | None) -> None:
    """Show a tariff's terms, charges, prices and gaps.

    With --json, "definition" is the whole tariff, in the form that "tariffs publish" takes.

    \b
    Example:
      contador tariffs show mx/GDMTH --region Jalisco --on 2025-12-01
    """
    today = now().date()
    with optional_log(call.db, call.as_of) as log:
        tariff = Tariffs(log).tariff(code)
        definition = tariff.definition_on(day or date.max)
        region = definition.region(region)
        prices = dated_prices(tariff, region, day or today, or_latest=day is None)
        lacks, about = lacking(tariff, today, region), summary(tariff, today)
    year = (day or today).year
    january = Period(date(year, 1, 1), date(year, 2, 1))
    # Holidays come by whole years, so any days of a year give them all.
    holidays = sorted(tariff.holidays(january)) if definition.bands else []
    if call.as_json:
        details = {
            "regions": tariff.regions,
            "prices": prices,
            "lacking": lacks,
            "holidays": holidays,
            "definition": definition.as_data(),
        }
        print_json(plain(about) | details)
        return
    _print_definition(definition)
    if holidays:
        days = [f"{holiday.day} {reader().month(holiday)}" for holiday in holidays]
        say(phrase("Holidays in {year}: {days}", year=year, days=days))
    say()
    if prices:
        _print_prices(prices, region)
    if tariff.regions and not region:
        say(phrase("For a region's prices, give --region: {regions}.", regions=tariff.regions))
    say()
    _print_lacks(lacks)


def _print_definition(definition: Definition) -> None:
    say(
        phrase(
            "{tariff}: {name}, in {currency}",
            tariff=definition.code,
            name=definition.name,
            currency=definition.currency,
        )
    )
    if definition.confirmed_by:
        say(phrase("Confirmed by: {bills}", bills=definition.confirmed_by))
    else:
        say(phrase("Confirmed by: no issued bill."))
    say()
    if definition.terms:
        rows = [(name, _default(term), term.about) for name, term in definition.terms.items()]
        print_table(headings("Term", "Default", "Meaning~"), rows)
        say()
    for limit in definition.limits:
        say(phrase("Limit: {rule}.", rule=limit.rule))
    codes = dict.fromkeys(charge.code for charge in definition.charges if charge.code != "note")
    say(textwrap.fill(phrase("Lines: {codes}", codes=list(codes)), 80))
    say(textwrap.fill(phrase("Prices: {names}", names=definition.price_names()), 80))
    if definition.bands:
        say(phrase("Bands: {bands}", bands=definition.bands))


def _default(term: Term) -> str | None:
    if term.required:
        return phrase("required")
    return None if term.default is None else shown(term.default)


def _print_prices(prices: list[DatedPrice], region: str | None) -> None:
    title = phrase("Price in {region}", region=region) if region else phrase("Price")
    rows = [(price.name, price.value, price.start, price.until, price.status) for price in prices]
    print_table([title, *headings("Value>", "From", "Until", "Status")], rows)


def _print_lacks(lacks: list[MissingPrices]) -> None:
    """Regions that lack the same families of prices in the same months share a row."""
    regions: dict[tuple[Period, str], list[str]] = {}
    for lack in lacks:
        families = ", ".join(dict.fromkeys(name.partition(".")[0] for name in lack.prices))
        regions.setdefault((lack.period, families), []).append(region_name(lack.region))
    rows = [
        (_months(days), ", ".join(names), families)
        for (days, families), names in sorted(regions.items())
    ]
    if rows:
        print_table(headings("Months that lack prices", "Regions~", "Prices~"), rows)
    else:
        say(phrase("No month lacks a price."))


def _months(days: Period) -> str:
    return phrase("{first} to {last}", first=f"{days.start:%Y-%m}", last=f"{days.last_day:%Y-%m}")
