"""A meter's latest values, history and demand, and the device maps."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Annotated

import strawberry

from contador.adapters.database.latest_polls import LatestPoll
from contador.adapters.modbus.devices import load_map, shipped_maps
from contador.application.core.services import ReadView
from contador.application.monitoring.meters import (
    QUANTITIES,
    MeterMonitor,
    latest_values,
    quantities_of,
)
from contador.domain.core.periods import instant
from contador.domain.core.permissions import Permission
from contador.graphql.core.connections import After, Before, Connection, First, Last, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.scalars import AsOfArgument
from contador.graphql.core.threads import blocking
from contador.graphql.metering.meters import FromDay, UntilDay, Zone

Quantity = Annotated[str, strawberry.argument(description="Such as kwh, kw, volts_a or hz.")]
Resolution = Annotated[str, strawberry.argument(description="Such as 5s, 15min, 1h, 1d or 1mo.")]
WindowMinutes = Annotated[
    int | None, strawberry.argument(description="By default 15, or the intervals' if longer.")
]
Sliding = Annotated[bool, strawberry.argument(description="Move it an interval at a time.")]


@strawberry.type(description="One quantity of a poll.")
class PolledValue:
    quantity: str = doc("Its name, such as volts_a. An energy is the register's total.")
    value: Decimal = doc("What was read.")
    unit: str = doc("Its unit. A power factor has none.")


@strawberry.type(description="A meter's newest poll, or the mean power of its last interval.")
class LatestValues:
    at: datetime = doc("When it was read.")
    generated: bool = doc("Whether it came from a simulator on a simulated clock.")
    values: list[PolledValue] = doc("The quantities that were available.")


@strawberry.type(description="A quantity over one stretch of local time.")
class HistoryPoint:
    start: datetime = doc("When the stretch starts.", name="from")
    end: datetime = doc("When it ends.", name="until")
    value: Decimal | None = doc("The sum of an energy, or else the mean. Null with no readings.")
    lowest: Decimal | None = doc("The lowest value polled.")
    highest: Decimal | None = doc("The highest value polled.")
    complete: bool | None = doc("Whether intervals cover all of it. Null if it comes from polls.")
    estimated: bool = doc("Whether it holds estimates, or a share of a longer interval.")


@strawberry.type(description="The maximum demand and the load factor of some days.")
class MeterDemand:
    maximum_kw: Decimal = doc("The highest mean power over a window.")
    start: datetime = doc("When that window starts.", name="from")
    end: datetime = doc("When it ends.", name="until")
    estimated: bool = doc("Whether it holds estimates.")
    window_minutes: int = doc("The window's length.")
    sliding: bool = doc("Whether it moved an interval at a time, or kept to the clock.")
    kwh: Decimal = doc("The energy of those days.")
    hours: Decimal = doc("The hours that have readings.")
    load_factor: Decimal | None = doc("kWh / (maximum demand × hours). Null with no use.")


@strawberry.type(description="Where a meter holds a quantity.")
class DeviceRegister:
    quantity: str = doc("Its name.")
    address: int = doc("Its first word, as sent on the wire.")
    form: str = doc("How the number is written, such as float32.")
    verified: bool = doc("Whether the address was found in a source.")


@strawberry.type(description="The Modbus registers of a model of meter.")
class DeviceMap:
    name: str = doc("What a collector's settings call it.")
    model: str = doc("The meters that it is for.")
    function: int = doc("The Modbus function that reads them.")
    registers: list[DeviceRegister] = doc("What they hold.")


def _live(view: ReadView, meters: Sequence[str]) -> dict[str, LatestPoll]:
    return latest_values(view, meters, live=True)


def _logged(view: ReadView, meters: Sequence[str]) -> dict[str, LatestPoll]:
    return latest_values(view, meters, live=False)


def _device_map(name: str) -> DeviceMap:
    device = load_map(name)
    registers = [
        mirror(DeviceRegister, register, quantity=quantity)
        for quantity, register in device.registers.items()
    ]
    return mirror(DeviceMap, device, name=name, registers=registers)


@strawberry.type
class Queries:
    @guarded(Permission.READ_METERS, "A meter's newest values. Null if it has none.")
    async def latest_values(
        self, info: Info, meter: strawberry.ID, as_of: AsOfArgument = None
    ) -> LatestValues | None:
        view = await info.context.view(as_of)
        latest = await info.context.load(view, _live if as_of is None else _logged, str(meter))
        if latest is None:
            return None
        values = [
            PolledValue(quantity=name, value=value, unit=QUANTITIES[name])
            for name, value in quantities_of(latest).items()
        ]
        return LatestValues(at=instant(latest.at), generated=latest.generated, values=values)

    @guarded(Permission.READ_METERS, "A quantity in local time: by default, on the last day read.")
    async def meter_history(
        self,
        info: Info,
        meter: strawberry.ID,
        quantity: Quantity = "kwh",
        resolution: Resolution = "1h",
        start: FromDay = None,
        until: UntilDay = None,
        timezone: Zone = None,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        as_of: AsOfArgument = None,
    ) -> Connection[HistoryPoint]:
        view, paging = (
            await info.context.view(as_of),
            Paging.of(int, first, after, last, before),
        )
        monitor = await blocking(MeterMonitor.of, view, meter, timezone)
        points = await blocking(monitor.history, quantity, resolution, start, until, paging.window)
        return paging.connection(
            [(int(point.start.timestamp()), mirror(HistoryPoint, point)) for point in points]
        )

    @guarded(Permission.READ_METERS, "Demand and load factor: by default, of the last month read.")
    async def meter_demand(
        self,
        info: Info,
        meter: strawberry.ID,
        start: FromDay = None,
        until: UntilDay = None,
        timezone: Zone = None,
        window_minutes: WindowMinutes = None,
        sliding: Sliding = False,
        as_of: AsOfArgument = None,
    ) -> MeterDemand | None:
        view = await info.context.view(as_of)
        monitor = await blocking(MeterMonitor.of, view, meter, timezone)
        demand = await blocking(monitor.demand, start, until, window_minutes, sliding=sliding)
        return mirror(MeterDemand, demand)

    @guarded(Permission.READ_METERS, "The device maps that come with Contador.")
    async def device_maps(self) -> list[DeviceMap]:
        return await blocking(lambda: [_device_map(name) for name in shipped_maps()])
