"""A contract's load curve by band, which its customer may read too."""

from decimal import Decimal
from functools import partial
from typing import cast

import strawberry

from contador.application.metering.banding import BandedCurve, banded_curve
from contador.domain.contracts.accounts import account_of
from contador.domain.core.money import ZERO
from contador.domain.core.periods import Period
from contador.domain.core.permissions import Permission
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded
from contador.graphql.core.scalars import AsOfArgument
from contador.graphql.core.tables import Table, picked
from contador.graphql.core.threads import blocking
from contador.graphql.metering.estimates import DayAfter, FirstDay, UsedInterval, interval_table
from contador.projections.contracts.accounts import find_contracts


@strawberry.type(description="An interval as bills use it, with its band.")
class BandedInterval(UsedInterval):
    band: str | None = doc("Null if the tariff has no bands, or if it spans several.")


@strawberry.type(description="The energy imported in one band.")
class BandTotal:
    band: str | None = doc("The band, or null for the intervals that have none.")
    kwh: Decimal = doc("Their energy.")


@strawberry.type(description="The intervals that lie wholly in some days of a contract.")
class LoadCurve:
    intervals: list[BandedInterval] = doc("In order of time. A gap has none.")
    kwh: Decimal = doc("The energy imported.")
    estimated_kwh: Decimal = doc("The part of it that was estimated or edited, and not measured.")
    bands: list[BandTotal] = doc("The energy in each band, in order of name.")

    @classmethod
    def of(cls, banded: BandedCurve, timezone: str) -> "LoadCurve":
        length, columns = interval_table(banded.marked, timezone)
        table = Table(length, {**columns, "band": partial(picked, banded.names, banded.bands)})
        by_band = banded.kwh_by_band()
        return cls(
            intervals=cast(list[BandedInterval], table),
            kwh=banded.marked.curve.total() or ZERO,
            estimated_kwh=banded.marked.unmeasured().total() or ZERO,
            bands=[BandTotal(band=name, kwh=by_band[name]) for name in sorted(by_band, key=str)],
        )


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

        return LoadCurve.of(await blocking(banded_curve, view.log, held, period), held.timezone)
