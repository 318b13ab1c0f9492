"""Meters, their usage, and recording readings."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated

import numpy as np
import strawberry

from contador.application.core.services import ReadView
from contador.application.metering.charts import LONGEST_DAYS
from contador.application.metering.long_usage import long_usages
from contador.application.metering.readings import (
    check_order,
    load_meters,
    record_readings,
    zone_of_days,
)
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.names import identifier
from contador.domain.core.periods import Period, midnight
from contador.domain.core.permissions import Permission
from contador.domain.metering import meters
from contador.domain.metering.curves import EXPORT_KWH, KVARH, KWH, MISSING, Curve, to_millionths
from contador.domain.metering.readings import Delivery
from contador.graphql.core.connections import After, Before, Connection, First, Last, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror, resolver
from contador.graphql.core.payloads import CommandInput, Payload, in_list, mutation, perform
from contador.graphql.core.scalars import AsOfArgument
from contador.graphql.core.threads import blocking
from contador.graphql.metering.estimates import DayAfter, FirstDay, UsedInterval, curve_at
from contador.graphql.metering.moves import MeterMove
from contador.graphql.metering.registers import RegisterReading, readings_at
from contador.projections.metering import usage

FromDay = Annotated[date | None, strawberry.argument(name="from", description="The first day.")]
UntilDay = Annotated[date | None, strawberry.argument(description="The first day left out.")]
Zone = Annotated[
    str | None, strawberry.argument(description="The zone of those days, if not the meter's.")
]


@strawberry.type(description="The totals of some intervals, as they are stored.")
class Usage:
    intervals: int = doc("How many intervals.")
    start: datetime | None = doc("When the first of them starts.", name="from")
    end: datetime | None = doc("When the last of them ends.", name="until")
    kwh: Decimal = doc("Energy imported.")
    kvarh: Decimal | None = doc("Reactive energy, if it was read.")
    export_kwh: Decimal | None = doc("Energy exported, if it was read.")

    @classmethod
    def none(cls) -> "Usage":
        return mirror(cls, usage.Usage())


async def usage_at(
    info: Info, view: ReadView, meter: str, start: int | None, end: int | None
) -> Usage | None:
    check_order(start, end)
    totals = await info.context.load(view, long_usages, (meter, start, end))
    return totals and mirror(Usage, totals)


@strawberry.type(description="A meter. It is created by its first contract or readings.")
class Meter:
    id: strawberry.ID = doc("The meter's id.")
    view: strawberry.Private[ReadView]

    @resolver("The zone of the supply point that it served last.")
    async def timezone(self, info: Info) -> str | None:
        return await _timezone(info, self.view, self.id)

    @resolver("What it has recorded: all of it, or on some days.")
    async def usage(
        self,
        info: Info,
        start: FromDay = None,
        until: UntilDay = None,
        timezone: Zone = None,
        as_of: AsOfArgument = None,
    ) -> Usage | None:
        view = await info.context.view(as_of, self.view)
        timezone = zone_of_days(timezone, await _timezone(info, view, self.id))
        ends = (midnight(day, timezone) if day else None for day in (start, until))
        return await usage_at(info, view, self.id, *ends)

    @resolver(f"The values that bills use, for up to {LONGEST_DAYS} days, with estimates marked.")
    async def curve(
        self,
        info: Info,
        start: FirstDay,
        until: DayAfter,
        timezone: Zone = None,
        as_of: AsOfArgument = None,
    ) -> list[UsedInterval] | None:
        view = await info.context.view(as_of, self.view)
        timezone = zone_of_days(timezone, await _timezone(info, view, self.id))
        return await curve_at(info, view, self.id, Period.checked(start, until), timezone)

    @resolver("Its register readings that stand, oldest first.")
    async def register_readings(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        as_of: AsOfArgument = None,
    ) -> Connection[RegisterReading]:
        view = await info.context.view(as_of, self.view)
        return await readings_at(info, view, self.id, Paging.of(int, first, after, last, before))

    @resolver("Its installations, removals and replacements, oldest first.")
    async def moves(self, info: Info) -> list[MeterMove]:
        meter = await info.context.load(self.view, _logged, str(self.id))
        return [MeterMove.of(move, meter.timezone) for move in meter.moves] if meter else []


def _logged(view: ReadView, ids: Sequence[str]) -> dict[str, meters.Meter]:
    return {meter.id: meter for meter in load_meters(view.log, ids)}


async def _timezone(info: Info, view: ReadView, meter: str) -> str | None:
    logged = await info.context.load(view, _logged, meter)
    return logged.timezone if logged else None


@strawberry.input(description="What a meter recorded over one interval.")
class ReadingInput:
    start: datetime = doc("When the interval starts, to the second.")
    end: datetime = doc("When it ends.")
    kwh: Decimal = doc("Energy imported.")
    kvarh: Decimal | None = doc("Reactive energy; negative if capacitive.", default=None)
    export_kwh: Decimal | None = doc("Energy exported.", default=None)


@strawberry.input(description="Readings of one meter. All are recorded, or none.")
class RecordReadingsInput(CommandInput):
    meter: strawberry.ID = doc("The meter.")
    readings: list[ReadingInput] = doc("The intervals, in any order.")
    as_use: bool = doc(
        "The values are each interval's use, though they look like a register's running total.",
        default=False,
    )

    def locate(self, error: ContadorError) -> Sequence[object]:
        return in_list("readings")(error)

    def delivery(self) -> Delivery:
        if not self.readings:
            raise Invalid("metering.no_readings_given", field="readings")
        start, end = (
            np.array(
                [int(getattr(reading, name).timestamp()) for reading in self.readings], np.int64
            )
            for name in ("start", "end")
        )
        channels = {}
        for name in (KWH, KVARH, EXPORT_KWH):
            values = (getattr(reading, name) for reading in self.readings)
            whole = [MISSING if value is None else to_millionths(value) for value in values]
            channels[name] = np.array(whole, np.int64)
        meter = identifier(self.meter, field="meter")
        return Delivery.sorted(meter, Curve(start, end, channels), np.arange(len(start)))


@strawberry.type(description="What became of the readings.")
class RecordReadingsPayload(Payload):
    recorded: int = doc("Intervals that were new.", default=0)
    corrected: int = doc("Intervals that replaced stored ones.", default=0)
    unchanged: int = doc("Intervals that were stored already.", default=0)
    warnings: list[str] = doc("What was recorded but looks wrong.", default_factory=list)


@strawberry.type
class Queries:
    @guarded(Permission.READ_METERS, "A meter by its id.")
    async def meter(
        self, info: Info, id: strawberry.ID, as_of: AsOfArgument = None
    ) -> Meter | None:
        view = await info.context.view(as_of)
        return (
            Meter(id=id, view=view)
            if await info.context.ask(view, usage.known_meters, str(id))
            else None
        )


@strawberry.type
class Mutations:
    @mutation(Permission.RECORD_READINGS, "Record readings. Changing a stored one needs a reason.")
    async def record_readings(
        self, info: Info, input: RecordReadingsInput
    ) -> RecordReadingsPayload:
        principal, delivery = info.context.principal, await blocking(input.delivery)
        principal.require_meter(delivery.meter)
        may_correct = principal.may(Permission.CORRECT_READINGS)
        tally, view = await perform(
            info,
            input,
            record_readings,
            lambda known: [delivery],
            may_correct=may_correct,
            as_use=input.as_use,
        )
        return mirror(RecordReadingsPayload, tally, errors=[], position=view.position)
