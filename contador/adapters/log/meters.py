"""Meters and their registers as the log holds them at a position."""

from collections.abc import Iterable

from contador.adapters.log.store import LogView
from contador.domain.metering.assessments import (
    Assessment,
    assessments_stream,
    standing_assessments,
)
from contador.domain.metering.meters import Meter, meter_stream
from contador.domain.metering.registers.events import registers_stream
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.validation.extrapolating import with_origins


def linked_meters(view: LogView, ids: Iterable[str]) -> dict[str, Meter]:
    """Some meters, and all those that exchanges link them to."""
    meters: dict[str, Meter] = {}
    wanted = set(ids)
    while wanted:
        histories = view.streams(map(meter_stream, wanted))
        meters |= {meter: Meter.of(meter, histories[meter_stream(meter)]) for meter in wanted}
        wanted = {other for meter in wanted for other in meters[meter].neighbours} - meters.keys()
    return meters


def stored_registers(view: LogView, meters: Iterable[Meter]) -> dict[str, Registers]:
    by_stream = {registers_stream(meter.id): meter for meter in meters}
    histories = view.whole_streams(by_stream)
    return {
        meter.id: Registers.of(meter.id, with_origins(histories[stream]), meter.timezone)
        for stream, meter in by_stream.items()
    }


def stored_assessments(view: LogView, meters: Iterable[str]) -> dict[str, list[Assessment]]:
    """Those that stand, of the meters that have any."""
    by_stream = {assessments_stream(meter): meter for meter in meters}
    histories = view.streams(by_stream).items()
    return {
        by_stream[name]: standing_assessments(history) for name, history in histories if history
    }
