"""Meters and their registers as the log holds them at a position."""

from collections.abc import Iterable, Mapping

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
from contador.domain.metering.registers.events import registers_stream
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.registers.stays import MARGIN_SECONDS, is_settled_by
from contador.domain.metering.validation.extrapolating import may_hide_origins, with_origins

# Enough, most often, for the readings that settle which of the later ones count.
_SPARE_MARKS = 2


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
    view: LogView, meters: Iterable[Meter], since: Mapping[str, int] | None = None
) -> dict[str, Registers]:
    """With `since`, only enough of each meter's to tell all that follows its instant."""
    meters = list(meters)
    histories = register_histories(view, {m.id: since[m.id] if since else ALWAYS for m in meters})
    return {
        meter.id: Registers.of(meter.id, with_origins(histories[meter.id]), meter.timezone)
        for meter in meters
    }


def register_histories(view: LogView, since: Mapping[str, int]) -> dict[str, History]:
    """Each meter's events, retractions and all, from far enough before its instant."""
    meters = {registers_stream(meter): meter for meter in since}

    def is_enough(stream: str, events: RecentEvents) -> bool:
        meter, history = meters[stream], events.history
        registers = Registers.of(meter, in_force(history))
        return (
            set(events.mark.summary) <= set(registers.cumulative)
            and is_settled_by(registers, since[meter])
            and _shows_origins(registers, history, since[meter])
        )

    wanted = {stream: since[meter] - RECENT_SECONDS for stream, meter in meters.items()}
    recent = recent_events(view, wanted, spare=_SPARE_MARKS, is_enough=is_enough)
    return {meter: recent[stream].history for stream, meter in meters.items()}


def _shows_origins(registers: Registers, history: History, since: int) -> bool:
    """Whether `with_origins` has all that it needs for the estimates that may still stand."""
    read_before = (
        r.at for r in registers.readings if not r.estimated and r.at < since - MARGIN_SECONDS
    )
    given_way = max(read_before, default=ALWAYS)
    return all(
        is_settled_by(Registers.of(registers.meter, in_force(history[:index])), at)
        for index, recorded in enumerate(history)
        if may_hide_origins(recorded) and (at := getattr(recorded.event, "at", 0)) > given_way
    )


def stored_assessments(view: LogView, meters: Iterable[str]) -> dict[str, list[Assessment]]:
    """Those that stand, of the meters that have any."""
    by_stream = {assessments_stream(meter): meter for meter in meters}
    histories = view.streams(by_stream).items()
    return {
        by_stream[name]: standing_assessments(history) for name, history in histories if history
    }
