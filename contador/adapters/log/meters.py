"""Meters and their registers as the log holds them at a position."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from contador.adapters.log.recent import RecentEvents, recent_events
from contador.adapters.log.store import History, LogView
from contador.domain.core.periods import ALWAYS
from contador.domain.core.retractions import in_force
from contador.domain.metering.assessments import (
    Assessment,
    assessments_stream,
    standing_assessments,
)
from contador.domain.metering.meters import Meter, meter_stream
from contador.domain.metering.registers.estimates import RECENT_SECONDS
from contador.domain.metering.registers.events import group_of, registers_stream
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.registers.stays import counted_from
from contador.domain.metering.validation.extrapolating import may_hide_origins, with_origins

# The readings that are needed before an instant are most often no older than this.
_USUAL_REACH_SECONDS = 36 * 86400


def linked_meters(view: LogView, ids: Iterable[str]) -> dict[str, Meter]:
    """Some meters, and all those that exchanges link them to."""
    meters: dict[str, Meter] = {}
    wanted = set(ids)
    while wanted:
        histories = view.streams(map(meter_stream, wanted))
        meters |= {meter: Meter.of(meter, histories[meter_stream(meter)]) for meter in wanted}
        wanted = {other for meter in wanted for other in meters[meter].neighbours} - meters.keys()
    return meters


def stored_registers(
    view: LogView,
    meters: Iterable[Meter],
    since: Mapping[str, int] | None = None,
    *,
    to_estimate: bool = False,
) -> dict[str, Registers]:
    """With `since`, only enough of each meter's to count, or `to_estimate`, from its instant on."""
    zones = {meter.id: meter.timezone for meter in meters}
    wanted = {meter: since[meter] if since else ALWAYS for meter in zones}
    stored = {}
    for meter, (registers, _) in recent_registers(view, wanted, to_estimate=to_estimate).items():
        registers.timezone, stored[meter] = zones[meter], registers
    return stored


class RecentRegisters(NamedTuple):
    registers: Registers
    events: RecentEvents


def recent_registers(
    view: LogView, since: Mapping[str, int], *, to_estimate: bool = False
) -> dict[str, RecentRegisters]:
    meters, read = {registers_stream(meter): meter for meter in since}, dict[str, Registers]()

    def is_enough(stream: str, events: RecentEvents) -> bool:
        meter, history = meters[stream], events.history
        registers = read[meter] = Registers.of(meter, with_origins(history))
        has_counted = registers.has_counted
        for name, used in events.mark.summary:
            is_lacking = name not in has_counted and group_of(name) in registers.last_read
            if is_lacking or used > has_counted.get(name, used):
                return False
        first = counted_from(registers, since[meter], to_estimate=to_estimate)
        return first != ALWAYS and _shows_origins(meter, history, first)

    back = _USUAL_REACH_SECONDS + (RECENT_SECONDS if to_estimate else 0)
    wanted = {stream: since[meter] - back for stream, meter in meters.items()}
    recent = {meters[stream]: own for stream, own in recent_events(view, wanted, is_enough).items()}
    return {
        meter: RecentRegisters(
            read[meter] if events.mark.version else Registers.of(meter, with_origins(events.tail)),
            events,
        )
        for meter, events in recent.items()
    }


def _shows_origins(meter: str, history: History, first: int) -> bool:
    """Whether `with_origins` had all that it needs for the estimates after an instant."""
    return all(
        counted_from(Registers.of(meter, in_force(history[:index])), at - 1, to_estimate=True)
        != ALWAYS
        for index, recorded in enumerate(history)
        if may_hide_origins(recorded) and (at := getattr(recorded.event, "at", 0)) > first
    )


def stored_assessments(view: LogView, meters: Iterable[str]) -> dict[str, list[Assessment]]:
    """Those that stand, of the meters that have any."""
    by_stream = {assessments_stream(meter): meter for meter in meters}
    histories = view.streams(by_stream).items()
    return {
        by_stream[name]: standing_assessments(history) for name, history in histories if history
    }
