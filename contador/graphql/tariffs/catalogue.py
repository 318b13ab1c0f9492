"""Tariffs, their prices, and the months that lack them."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import strawberry

from contador.application.tariffs.catalogue import Tariffs
from contador.domain.core.errors import NotFound
from contador.domain.core.periods import Period, check_day
from contador.domain.core.permissions import Permission
from contador.graphql.billing.bills import PeriodFields
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror, resolver
from contador.graphql.core.scalars import JSON, AsOfArgument, Position
from contador.graphql.core.threads import blocking
from contador.graphql.tariffs.prices import PriceStatus
from contador.tariffs_rules import coverage, tariff
from contador.tariffs_rules.terms import shown

Region = Annotated[str | None, strawberry.argument(description="One region's.")]


@strawberry.type(description="Something that a contract on a tariff may state.")
class TariffTerm:
    name: str = doc("Its name.")
    type: str = doc("yes_no, number, whole, numbers, choice, name or extras.")
    about: str = doc("What it means.")
    required: bool = doc("Whether every contract must state it.")
    default: str | None = doc("Its value if it is not stated.")
    names: list[str] = doc("For a choice or a name, the known values.")


@strawberry.type(description="A price, and the days on which it holds.")
class DatedPrice:
    name: str = doc("Its name.")
    value: Decimal = doc("The price.")
    start: date = doc("The first day.", name="from")
    until: date | None = doc("The first day after; null for no end.")
    status: PriceStatus = doc("How sure it is.")
    revision: Position | None = doc("The event that gave it; null if it has only been shipped.")


@strawberry.type(description="Months in a row that lack the same prices.")
class PriceGap(PeriodFields):
    region: str | None = doc("The region, if the tariff has regions.")
    prices: list[str] = doc("The names of the prices that a bill would need.")


@strawberry.type(description="A tariff, shipped or published by an operator.")
class Tariff:
    code: strawberry.ID = doc("Its code, such as mx/GDMTH.")
    name: str = doc("Its name.")
    currency: str = doc("The currency of its bills.")
    confirmed_by: str | None = doc("The issued bills that confirm its rules, if any do.")
    bands: list[str] = doc("Its bands of time.")
    regions: list[str] = doc("The regions that have prices of their own.")
    terms: list[TariffTerm] = doc("What a contract may state.")
    limits: list[str] = doc("The rules that a contract must keep.")
    rules: strawberry.Private[tariff.Tariff]

    @resolver("Its whole definition, as `publishTariff` takes it.")
    def definition(self) -> JSON:
        return self.rules.definition_on().as_data()

    @resolver("Its prices: all of them, or those of a day.")
    async def prices(
        self,
        region: Region = None,
        on: Annotated[date | None, strawberry.argument(description="The day.")] = None,
    ) -> list[DatedPrice]:
        name = self.rules.definition_on().region(region)
        prices = await blocking(coverage.dated_prices, self.rules, name, on)
        return [mirror(DatedPrice, price, status=PriceStatus(price.status)) for price in prices]

    @resolver("The months that lack a price, from the first that has one up to the present.")
    async def gaps(self, info: Info, region: Region = None) -> list[PriceGap]:
        name, today = (
            self.rules.definition_on().region(region),
            info.context.services.clock().date(),
        )
        gaps = await blocking(coverage.lacking, self.rules, today, name)
        return [mirror(PriceGap, gap) for gap in gaps]

    @resolver("The days of a year that are billed as Sundays.")
    def holidays(
        self, year: Annotated[int, strawberry.argument(description="The year.")]
    ) -> list[date]:
        first = check_day(date(min(max(year, 1), 9998), 1, 1), field="year")
        return sorted(self.rules.holidays(Period(first, first.replace(month=2))))

    @classmethod
    def of(cls, source: tariff.Tariff) -> "Tariff":
        definition = source.definition_on()
        terms = [
            mirror(
                TariffTerm,
                term,
                name=name,
                default=None if term.default is None else shown(term.default),
            )
            for name, term in definition.terms.items()
        ]
        return mirror(
            cls,
            definition,
            confirmed_by=definition.confirmed_by or None,
            regions=source.regions,
            terms=terms,
            limits=[limit.rule for limit in definition.limits],
            rules=source,
        )


@strawberry.type
class Queries:
    @guarded(Permission.READ_TARIFFS, "Every tariff, or a market's, in order of code.")
    async def tariffs(
        self,
        info: Info,
        market: Annotated[str | None, strawberry.argument(description="Such as mx.")] = None,
        as_of: AsOfArgument = None,
    ) -> list[Tariff]:
        known = Tariffs((await info.context.view(as_of)).log)

        def load() -> list[Tariff]:
            return list(map(Tariff.of, known.listed(market)))

        return await blocking(load)

    @guarded(Permission.READ_TARIFFS, "A tariff by its code.")
    async def tariff(
        self, info: Info, code: strawberry.ID, as_of: AsOfArgument = None
    ) -> Tariff | None:
        known = Tariffs((await info.context.view(as_of)).log)
        try:
            return Tariff.of(await blocking(known.tariff, code))
        except NotFound:
            return None
