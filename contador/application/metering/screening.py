"""Looks over interval readings before they are recorded, for what cannot be a supply's use."""

from collections.abc import Sequence
from decimal import Decimal

from contador.adapters.log.meters import linked_meters, stored_registers
from contador.adapters.log.store import LogView
from contador.application.metering.registers import contracted_power
from contador.domain.core.errors import Invalid
from contador.domain.core.messages import Message, message
from contador.domain.metering.curves import KWH, from_millionths
from contador.domain.metering.dials import continuation, may_be_dial, rises_like_dial
from contador.domain.metering.doubts import duration, most_kwh
from contador.domain.metering.readings import Delivery
from contador.domain.metering.registers.readings import Registers

_VALUES_QUOTED = 3


def check_not_ahead(delivery: Delivery, latest: int) -> None:
    starts = delivery.curve.start
    if starts.item(-1) > latest:
        index = int(starts.searchsorted(latest, "right"))
        raise Invalid(
            "metering.interval_still_to_come",
            meter=delivery.meter,
            start=delivery.start_of(index),
            field="start",
            row=int(delivery.rows[index]),
        )


def dial_doubts(log: LogView, deliveries: Sequence[Delivery]) -> list[Message]:
    """Warn of values that look like a dial's, and refuse those that continue the meter's own."""
    suspects = {delivery.meter: delivery for delivery in deliveries if may_be_dial(delivery.curve)}
    if not suspects:
        return []
    meters = linked_meters(log, suspects)
    since = {meter: int(delivery.curve.start[0]) for meter, delivery in suspects.items()}
    stored = stored_registers(log, (meters[meter] for meter in suspects), since)
    contracted = contracted_power(log, meters, suspects)
    doubts = (
        _doubt(delivery, stored[meter], contracted(meter, int(delivery.curve.end[-1])))
        for meter, delivery in suspects.items()
    )
    return list(filter(None, doubts))


def _doubt(
    delivery: Delivery, registers: Registers, contracted_kw: Decimal | None
) -> Message | None:
    curve, meter = delivery.curve, delivery.meter
    values = [from_millionths(value) for value in curve.channels[KWH][:_VALUES_QUOTED]]
    if carried := continuation(curve, registers):
        cause = message(
            "metering.continues_register",
            meter=meter,
            values=values,
            shown=carried.reading.value,
            at=registers.when(carried.reading.at),
        )
        if carried.beyond_doubt:
            row = int(delivery.rows[0])
            raise Invalid("metering.dial_refused", cause=cause, field=KWH, row=row)
        return message("metering.dial_recorded", cause=cause)
    if rises_like_dial(curve):
        cause = message("metering.rises_like_register", meter=meter, values=values)
        return message("metering.dial_recorded", cause=cause)
    stated = [reading.scale.max_kw for reading in registers.readings if reading.scale.max_kw]
    kw, seconds = stated[-1] if stated else contracted_kw, int(curve.end[0] - curve.start[0])
    if kw and values[0] > most_kwh(kw, seconds):
        cause = message(
            "metering.interval_beyond_supply",
            meter=meter,
            kwh=values[0],
            duration=duration(seconds),
            start=delivery.start_of(0),
            kw=kw,
            most=most_kwh(kw, seconds),
        )
        return message("metering.dial_recorded", cause=cause)
    return None
