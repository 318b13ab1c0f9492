"""Records readings: all of a batch, or none of it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from hashlib import sha256

import numpy as np
from msgspec import Struct

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import ReadView, Services
from contador.application.metering.overlaps import stored_beneath
from contador.application.metering.registers import latest_instant
from contador.application.metering.restating import restate_intervals, restating_intervals
from contador.application.metering.screening import check_not_ahead, dial_doubts
from contador.domain.core.errors import Forbidden, Invalid, NotFound
from contador.domain.core.events import CommandMeta
from contador.domain.core.messages import Text, message
from contador.domain.core.periods import zone
from contador.domain.core.retractions import in_force
from contador.domain.metering.curves import Curve
from contador.domain.metering.doubts import use_while_removed
from contador.domain.metering.meters import Meter, meter_stream
from contador.domain.metering.readings import Delivery, events_of, reconcile
from contador.projections.core.base import in_pages
from contador.projections.metering.usage import Usage, total_usage

_METERS_AT_ONCE, _READINGS_AT_ONCE = 1000, 500_000
_NEARBY_SECONDS = 7 * 86400
_MOST_WARNINGS = 20


class ReadingsTally(Struct):
    """Counts of meters, and then of intervals, and what was recorded but looks wrong."""

    meters: int = 0
    recorded: int = 0
    corrected: int = 0
    unchanged: int = 0
    warnings: list[Text] = []


class KnownMeters:
    """What the log can tell a file's reader about its meters."""

    def __init__(self, log: LogView) -> None:
        self._log = log
        self._recent: dict[str, Meter] = {}

    def timezones(self, meters: Sequence[str]) -> Mapping[str, str | None]:
        self._recent = dict(zip(meters, load_meters(self._log, meters), strict=True))
        return {name: meter.timezone for name, meter in self._recent.items()}

    def load(self, meters: Sequence[str]) -> list[Meter]:
        """Those whose time zones were just asked for are not read again."""
        others = [meter for meter in meters if meter not in self._recent]
        loaded = dict(zip(others, load_meters(self._log, others), strict=True))
        return [loaded.get(meter) or self._recent[meter] for meter in meters]

    def interval_seconds(self, meter: str, near: int) -> int | None:
        """The length of the stored intervals around an instant, if they all have the same."""
        around = CurveRequest(meter, int(near) - _NEARBY_SECONDS, int(near) + _NEARBY_SECONDS)
        log = self._log.unguarded if isinstance(self._log, UnitOfWork) else self._log
        [(curve, _)] = stored_curves(log, [around])
        lengths = np.unique(curve.end - curve.start)
        return int(lengths[0]) if len(lengths) == 1 and lengths[0] < 86400 else None


# Gives each meter's delivery once. It may be called again, so that none need be held in memory.
Source = Callable[[KnownMeters], Iterable[Delivery]]


def load_meters(log: LogView, meters: Sequence[str]) -> list[Meter]:
    streams = list(map(meter_stream, meters))
    # A meter's first event only registers it, so any later one says as much.
    later = log.streams_from(dict.fromkeys(streams, 2))
    log.have_read(later := {name: history for name, history in later.items() if history})
    bare = log.last_rows(name for name in streams if name not in later)
    loaded = []
    for name, stream in zip(meters, streams, strict=True):
        loaded.append(meter := Meter(name, exists=stream in later or stream in bare))
        for recorded in in_force(later.get(stream, [])):
            meter.apply(recorded.event, recorded.position)
    return loaded


def record_readings(
    services: Services,
    meta: CommandMeta,
    source: Source,
    *,
    may_correct: bool = True,
    as_use: bool = False,
) -> CommandResult[ReadingsTally]:
    """`as_use` vouches that the values are each interval's use, however like a dial's they look."""

    def decide(uow: UnitOfWork) -> ReadingsTally:
        tally, restating = ReadingsTally(), restating_intervals(uow)
        known = KnownMeters(uow)
        for batch in _batches(source(known)):
            names = [delivery.meter for delivery in batch]
            meters, latest = known.load(names), latest_instant(uow)
            outcomes, changing = [], []
            for delivery, meter, stored in zip(
                batch, meters, stored_beneath(services, uow, batch), strict=True
            ):
                check_not_ahead(delivery, latest)
                outcome = reconcile(delivery, stored.curve, reason=meta.reason)
                if outcome.corrects and not may_correct:
                    raise Forbidden("metering.may_not_correct")
                outcomes.append(outcome)
                added, replacing = len(outcome.added), len(outcome.replacing)
                if unchanged := len(delivery.curve) - added - replacing:
                    restate_intervals(uow, restating, delivery, stored.positions)
                if added or replacing:
                    changing.append(delivery)
                    if meter.moves:
                        new = Curve.joined([outcome.added, outcome.replacing])
                        tally.warnings += use_while_removed(meter, new)
                tally.meters += 1
                tally.recorded += added
                tally.corrected += replacing
                tally.unchanged += unchanged
            for meter, events in zip(meters, events_of(names, outcomes), strict=True):
                uow.add(*meter.register(), *events)
            if not as_use:
                tally.warnings += dial_doubts(uow.unguarded, changing)
        restating.record(changed=bool(tally.recorded or tally.corrected))
        if (more := len(tally.warnings) - _MOST_WARNINGS) > 0:
            tally.warnings[_MOST_WARNINGS:] = [message("metering.more_warnings", count=more)]
        return tally

    def content() -> object:
        return "readings", [
            _digest(delivery) for delivery in source(KnownMeters(services.log.view()))
        ]

    return execute(services, meta, decide, returns=ReadingsTally, content=content)


# A meter, and the instants to keep between, if any.
UsageAsked = tuple[str, int | None, int | None]


def zone_of_days(asked: str | None, meter_zone: str | None) -> str:
    """The zone in which days of a meter's usage are read: as asked, or the meter's, or UTC."""
    return zone(asked or meter_zone or "UTC").key


def check_order(start: int | None, end: int | None) -> None:
    if start is not None and end is not None and end <= start:
        raise Invalid("metering.until_before_from", field="until")


def usage_of(view: ReadView, meter: str, start: int | None = None, end: int | None = None) -> Usage:
    """A meter's totals: all of them, or those of the intervals that start between two instants."""
    check_order(start, end)
    if known := usages(view, [(meter, start, end)]):
        return known[meter, start, end]
    raise NotFound("core.no_meter", meter=meter, field="meter")


def usages(view: ReadView, asked: Sequence[UsageAsked]) -> dict[UsageAsked, Usage]:
    """The same for many at once, leaving out the meters that are not known."""
    wholes = view.ask(total_usage, list({meter for meter, _, _ in asked}), view.log)
    totals, parts = {}, {}
    for key in asked:
        meter, start, end = key
        if (whole := wholes.get(meter)) is None:
            continue
        totals[key] = whole
        if whole.start and whole.end:
            first, last = int(whole.start.timestamp()), int(whole.end.timestamp())
            start, end = max(first, start or first), min(last, last if end is None else end)
            if end <= start:
                totals[key] = Usage()
            elif (start, end) != (first, last):
                parts[key] = CurveRequest(meter, start, end)
    for keys in in_pages(list(parts)):
        curves = stored_curves(view.log, [parts[key] for key in keys])
        for key, (curve, _) in zip(keys, curves, strict=True):
            totals[key] = Usage.of(curve[curve.start >= parts[key].start])
    return totals


def _batches(deliveries: Iterable[Delivery]) -> Iterator[list[Delivery]]:
    batch, readings = [], 0
    for delivery in deliveries:
        batch.append(delivery)
        readings += len(delivery.curve)
        if len(batch) == _METERS_AT_ONCE or readings >= _READINGS_AT_ONCE:
            yield batch
            batch, readings = [], 0
    if batch:
        yield batch


def _digest(delivery: Delivery) -> tuple[str, list[str], bytes]:
    curve, names = delivery.curve, sorted(delivery.curve.channels)
    columns = np.array([curve.start, curve.end, *map(curve.channel, names)], "<i8")
    return delivery.meter, names, sha256(columns.tobytes()).digest()
