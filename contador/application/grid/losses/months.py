"""Works out transformers' monthly use, keeping the meter-months that no change has reached."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from math import isnan
from typing import NamedTuple

from contador.adapters.log.store import History, LogView
from contador.application.core.services import ReadView
from contador.application.grid.losses.measured import MeasuredEnergy, Timeline, real_registers
from contador.application.grid.losses.transformers import (
    exchange_absences,
    with_absences,
    zone_notices,
    zone_of_transformer,
)
from contador.application.grid.network import Transformer
from contador.domain.core.periods import ALWAYS, NEVER, midnight
from contador.domain.grid.losses.classes import use_by_month
from contador.domain.grid.losses.months import (
    MeterMonths,
    Place,
    RegisterState,
    TransformerMonths,
    days_read,
    month_number,
    month_start,
)
from contador.domain.grid.losses.resuming import (
    EVERYTHING,
    LOOK_BACK_SECONDS,
    Change,
    Resumption,
    last_odd_reading,
    last_oddity,
    with_registers,
    without_registers,
)
from contador.domain.grid.network import LinkRole
from contador.domain.metering.readings import ReadingsEvent, reading_stream
from contador.domain.metering.registers.events import RegistersRead, registers_stream
from contador.domain.metering.validation.events import reviews_stream


class Earlier(NamedTuple):
    """A transformer's months at a position, and the months of readings that have grown since."""

    months: TransformerMonths
    position: int
    grown: Collection[str]


class _Stale(NamedTuple):
    meter: str
    kept: MeterMonths
    change: Change


def months_of(
    view: ReadView, transformer: Transformer, earlier: Earlier | None = None
) -> TransformerMonths:
    members = transformer.meters(LinkRole.MACRO, LinkRole.CUSTOMER)
    timezone, source = zone_of_transformer(
        view, transformer, None, partial(MeasuredEnergy, view, members)
    )
    places = _places(view.log, transformer, members)
    meters: dict[str, MeterMonths] = {}
    if earlier and earlier.months.timezone == timezone:
        stored = earlier.months.meters.items()
        meters = {name: kept for name, kept in stored if kept.place == places.get(name)}
        stale = list(_stale(view.log, meters, earlier))
        for name, _, _ in stale:
            del meters[name]
        meters |= _resumed(view, stale, timezone)
    anew = {name: place for name, place in places.items() if name not in meters}
    meters |= _from_the_start(view, anew, timezone)
    read = days_read((meter.span for meter in meters.values()), timezone)
    notices = zone_notices(transformer.id, timezone, source, read)
    return TransformerMonths(timezone, notices, {name: meters[name] for name in members})


def _places(log: LogView, transformer: Transformer, members: Sequence[str]) -> dict[str, Place]:
    absences = exchange_absences(log, transformer)
    places = {meter: Place([], absences.get(meter, [])) for meter in members}
    for link in transformer.links:
        if link.role is LinkRole.CUSTOMER:
            places[link.meter].days.append(link.period)
    return places


def _stale(log: LogView, meters: Mapping[str, MeterMonths], earlier: Earlier) -> Iterator[_Stale]:
    streams = {
        meter: [
            *(reading_stream(meter, month) for month in earlier.grown),
            registers_stream(meter),
            *([reviews_stream(meter)] if kept.registers else []),
        ]
        for meter, kept in meters.items()
    }
    new = log.streams_after((name for own in streams.values() for name in own), earlier.position)
    for meter, own in streams.items():
        if events := [recorded for name in own for recorded in new.get(name, ())]:
            yield _Stale(meter, meters[meter], _change(events))


def _change(events: History) -> Change:
    """What is taken back or reviewed, or restarts a count, may bear on any time."""
    facts = [recorded.event for recorded in events]
    intervals = [fact.block.start for fact in facts if isinstance(fact, ReadingsEvent)]
    registers = [fact.at for fact in facts if isinstance(fact, RegistersRead) and not fact.restart]
    if len(intervals) + len(registers) < len(facts):
        return EVERYTHING
    return Change(min(intervals, default=NEVER), min(registers, default=NEVER))


def _resumptions(log: LogView, stale: Sequence[_Stale], timezone: str) -> dict[str, Resumption]:
    plans = {
        meter: without_registers(change, kept.registers, timezone) for meter, kept, change in stale
    }
    for look_back in LOOK_BACK_SECONDS:
        since = {
            meter: change.start - look_back
            for meter, kept, change in stale
            if kept.registers and not plans[meter] and change != EVERYTHING
        }
        recent = real_registers(log, since) if since else {}
        for meter, kept, change in stale:
            if (state := kept.registers) and meter in recent:
                plans[meter] = with_registers(change, state, recent[meter], since[meter], timezone)
    return {meter: plan for meter, plan in plans.items() if plan}


def _resumed(view: ReadView, stale: Sequence[_Stale], timezone: str) -> dict[str, MeterMonths]:
    """Those of the meters whose earlier months still stand."""
    if not (plans := _resumptions(view.log, stale, timezone)):
        return {}
    registers = {meter: plan.registers for meter, plan in plans.items() if plan.registers}
    measured = MeasuredEnergy(view, list(plans), registers)
    starts = {meter: midnight(month_start(plan.month), timezone) for meter, plan in plans.items()}
    timelines = measured.timelines({meter: (start, NEVER) for meter, start in starts.items()})
    resumed = {}
    for meter, kept, _ in stale:
        if not (timeline := timelines.get(meter)):
            continue
        if timeline.fitted and last_oddity(timeline.intervals, timeline.fitted) != ALWAYS:
            continue
        state = kept.registers
        if state and (advances := measured.advances.get(meter)):
            state = RegisterState(state.names, advances[-1].end, state.odd_until)
        start, end, _ = measured.spans[meter]
        span = min(start, kept.span[0]) if kept.span else start, end
        resumed[meter] = _extended(kept, plans[meter].month, timeline, span, state, timezone)
    return resumed


def _from_the_start(
    view: ReadView, places: Mapping[str, Place], timezone: str
) -> dict[str, MeterMonths]:
    meters = {meter: MeterMonths(place) for meter, place in places.items()}
    if not meters:
        return meters
    measured = MeasuredEnergy(view, list(meters))
    timelines = measured.timelines(dict.fromkeys(measured.spans, (ALWAYS, NEVER)))
    for meter, timeline in timelines.items():
        state = None
        if timeline.fitted:
            registers = measured.registers[meter]
            odd = max(last_odd_reading(registers), last_oddity(timeline.intervals, timeline.fitted))
            state = RegisterState(registers.cumulative, measured.advances[meter][-1].end, odd)
        start, end, _ = measured.spans[meter]
        meters[meter] = _extended(meters[meter], 0, timeline, (start, end), state, timezone)
    return meters


def _extended(
    kept: MeterMonths,
    month: int,
    timeline: Timeline,
    span: tuple[int, int],
    state: RegisterState | None,
    timezone: str,
) -> MeterMonths:
    """What was kept of the months before one, and the timeline's use from it on."""
    days = days_read([span], timezone)
    assert days
    first, last = month_number(days.start), month_number(days.last_day)
    month = max(month, first)
    curve = with_absences(timeline.curve, kept.place.absences)
    bounds = tuple(map(month_start, range(month, last + 2)))
    new = use_by_month(kept.place.days, curve, bounds, timezone).tolist()
    use = kept.use_in(first, month) + [None if isnan(energy) else int(energy) for energy in new]
    return MeterMonths(kept.place, span, first, use, state)
