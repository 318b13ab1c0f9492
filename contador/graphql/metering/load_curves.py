"""A contract's load curve by band, which its customer may read too."""

from collections import defaultdict
from decimal import Decimal

import strawberry
from starlette.concurrency import run_in_threadpool

from contador.application.metering.banding import banded_curve
from contador.application.metering.charts import Quality
from contador.domain.contracts.accounts import account_of
from contador.domain.core.money import ZERO, trimmed
from contador.domain.core.periods import Period, instant
from contador.domain.core.permissions import Permission
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror, resolver
from contador.graphql.core.scalars import AsOfArgument
from contador.graphql.metering.estimates import DayAfter, FirstDay, UsedInterval
from contador.projections.contracts.accounts import find_contracts


@strawberry.type(description="An interval as bills use it, with its band.")
class BandedInterval(UsedInterval):
    band: str | None = doc("Null if the tariff has no bands, or if it spans several.")


@strawberry.type(description="The energy imported in one band.")
class BandTotal:
    band: str | None = doc("The band, or null for the intervals that have none.")
    kwh: Decimal = doc("Their energy.")


def _kwh(intervals: list[BandedInterval]) -> Decimal:
    return trimmed(sum((interval.kwh for interval in intervals), ZERO))


@strawberry.type(description="The intervals that lie wholly in some days of a contract.")
class LoadCurve:
    intervals: list[BandedInterval] = doc("In order of time. A gap has none.")

    @resolver("The energy imported.")
    def kwh(self) -> Decimal:
        return _kwh(self.intervals)

    @resolver("The part of it that was estimated or edited, and not measured.")
    def estimated_kwh(self) -> Decimal:
        return _kwh(
            [interval for interval in self.intervals if interval.quality is not Quality.MEASURED]
        )

    @resolver("The energy in each band, in order of name.")
    def bands(self) -> list[BandTotal]:
        by_band = defaultdict(list)
        for interval in self.intervals:
            by_band[interval.band].append(interval)
        return [BandTotal(band=name, kwh=_kwh(by_band[name])) for name in sorted(by_band, key=str)]


@strawberry.type
class Queries:
    @guarded(Permission.READ_ACCOUNTS, "A contract's curve by band, for up to a year.")
    async def load_curve(
        self,
        info: Info,
        contract: strawberry.ID,
        start: FirstDay,
        until: DayAfter,
        as_of: AsOfArgument = None,
    ) -> LoadCurve | None:
        view, period = await info.context.view(as_of), Period.checked(start, until)
        held = await info.context.ask(view, find_contracts, str(contract))
        if held is None or not info.context.principal.sees(account_of(contract)):
            return None

        def intervals() -> list[BandedInterval]:
            return [
                mirror(
                    BandedInterval,
                    interval,
                    start=instant(interval.start, held.timezone),
                    end=instant(interval.end, held.timezone),
                    band=band,
                )
                for interval, band in banded_curve(view.log, held, period)
            ]

        return LoadCurve(intervals=await run_in_threadpool(intervals))
