"""Takes in a phone's results. Each is a transaction of its own, and has its own answer."""

from base64 import b64decode
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from enum import StrEnum, auto
from hashlib import sha256
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from contador.adapters.database import photos
from contador.adapters.log.store import UnitOfWork
from contador.application.core.commands import CommandResult, transact
from contador.application.core.services import Services
from contador.application.fieldwork.effects import add_effects, check_credible
from contador.application.fieldwork.results import CLOCK_TOLERANCE_SECONDS, load_results
from contador.application.fieldwork.routes import load_orders
from contador.domain.core.errors import Conflict, ContadorError, Invalid, StorageFailure
from contador.domain.core.events import CommandMeta
from contador.domain.core.messages import Message, message
from contador.domain.core.names import free_text, identifier
from contador.domain.core.periods import DAY, midnight
from contador.domain.fieldwork.events import Report, ResultReceived, ResultState
from contador.domain.fieldwork.orders import OrderState, WorkOrder
from contador.domain.metering.registers.readings import MOST_REGISTERS

MOST_RESULTS, MOST_PHOTOS = 500, 5


class PushStatus(StrEnum):
    ACCEPTED = auto()
    ALREADY_RECORDED = auto()
    CONFLICT = auto()
    HELD = auto()
    REFUSED = auto()


class PushedResult(NamedTuple):
    """One result of a batch, with its photos in Base64."""

    report: Report
    photos: Sequence[str] = ()


class PushOutcome(NamedTuple):
    """The answer to one result. `result` is the id that it is kept under, unless refused."""

    id: str
    status: PushStatus
    message: Message | None = None
    result: str | None = None


class _PushContext(NamedTuple):
    crew: str
    now: int
    # How far the phone's clock is ahead, or None if its reading could not be understood.
    skew: int | None


def push_results(
    services: Services,
    meta: CommandMeta,
    crew: str,
    items: Sequence[PushedResult],
    phone_time: str | None = None,
) -> CommandResult[list[PushOutcome]]:
    """The answers are in the order of the items."""
    if len(items) > MOST_RESULTS:
        raise Invalid("fieldwork.too_many_results", most=MOST_RESULTS, field="results")
    now = int(services.clock().timestamp())
    batch = _PushContext(crew, now, _skew(phone_time, now))
    # With a reason, a crew could correct what is stored. The phone's ids serve as keys.
    meta = CommandMeta(actor=meta.actor)
    # In order of capture, so that the order within a batch decides nothing.
    rows = sorted(range(len(items)), key=lambda row: _capture_order(items[row].report))
    answers = {row: _take(services, meta, batch, items[row]) for row in rows}
    return CommandResult([answers[row] for row in range(len(items))], services.log.position)


def _take(
    services: Services, meta: CommandMeta, batch: _PushContext, item: PushedResult
) -> PushOutcome:
    try:
        report, contents = _storable(item)
        # First, so that the log never names a photo that is not there.
        photos.keep(services.database, contents)
        answer = transact(services, meta, lambda uow: _receive(uow, batch, report)).result
    except StorageFailure:
        raise
    except ContadorError as error:
        return PushOutcome(
            item.report.id.encode(errors="replace").decode(), PushStatus.REFUSED, error.message
        )
    return answer._replace(id=item.report.id)


def _receive(uow: UnitOfWork, batch: _PushContext, report: Report) -> PushOutcome:
    # Another report under an id that is taken is kept beside the first.
    other = f"{report.id}~{sha256(msgspec.msgpack.encode(report)).hexdigest()[:16]}"
    stored = load_results(uow, [report.id, other])
    if same := next((result for result in stored.values() if result.report == report), None):
        return PushOutcome(report.id, PushStatus.ALREADY_RECORDED, None, same.id)
    name = other if report.id in stored else report.id
    order = load_orders(uow, [report.order]).get(report.order)
    at = _visited(batch, order, report) if order else None
    state, cause = ResultState.ACCEPTED, None
    try:
        if name == other:
            raise Conflict("fieldwork.id_reused")
        if order is None or all(assigned.crew != batch.crew for assigned in order.assignments):
            raise Invalid("fieldwork.order_not_given", order=report.order)
        _check_wanted(order, batch.crew, report)
        if at is None:
            raise Invalid("fieldwork.time_implausible", time=report.captured_at)
        check_credible(uow, order, report, at)
        _rehearse(uow, order, name, report, at)
    except StorageFailure:
        raise
    except ContadorError as error:
        state = ResultState.CONFLICT if isinstance(error, Conflict) else ResultState.HELD
        cause = error.message
    else:
        if warnings := add_effects(uow, order, name, report, at):
            cause = message("fieldwork.recorded_with_warnings", warnings=warnings)
    meter = order.meter if order else None
    uow.add(ResultReceived(name, meter, state, at, batch.crew, report, batch.skew or 0, cause))
    return PushOutcome(report.id, PushStatus(state), cause, name)


def _rehearse(uow: UnitOfWork, order: WorkOrder, result: str, report: Report, at: int) -> None:
    """Try a report's effects apart, because a step that is refused may already have added events.

    Another feature's refusal has a remedy that only the office can apply, and is marked as such.
    """
    try:
        add_effects(UnitOfWork(uow.unguarded, uow.meta), order, result, report, at)
    except StorageFailure:
        raise
    except ContadorError as error:
        if error.message.code.partition(".")[0] in ("fieldwork", "core"):
            raise
        kind = Conflict if isinstance(error, Conflict) else Invalid
        raise kind("fieldwork.for_the_office", cause=error) from None


def _check_wanted(order: WorkOrder, crew: str, report: Report) -> None:
    if report.obstacle and (order.assigned.crew == crew):
        return  # It changes nothing, so it may arrive after the visit that succeeded.
    if order.assigned.crew != crew:
        raise Conflict("fieldwork.order_reassigned", order=order.id)
    if order.state is OrderState.CANCELLED:
        raise Conflict("fieldwork.order_cancelled", order=order.id)
    if order.state is OrderState.DONE:
        raise Conflict("fieldwork.order_done_by_another", order=order.id)


def _visited(batch: _PushContext, order: WorkOrder, report: Report) -> int | None:
    """The visit's time by the server's clock, or None if it could not have been then."""
    if (captured := _seconds(report.captured_at)) is None or batch.skew is None:
        return None
    eve = midnight(min(assigned.day for assigned in order.assignments) - DAY, "UTC")
    earliest = max(order.issued_at.timestamp() - CLOCK_TOLERANCE_SECONDS, eve)
    at = captured - batch.skew
    return at if earliest <= at <= batch.now + CLOCK_TOLERANCE_SECONDS else None


def _skew(phone_time: str | None, now: int) -> int | None:
    """A small difference is taken for the time that the batch took to arrive."""
    if (seconds := now if phone_time is None else _seconds(phone_time)) is None:
        return None
    return seconds - now if abs(seconds - now) > CLOCK_TOLERANCE_SECONDS else 0


def _capture_order(report: Report) -> tuple[int, str]:
    return _seconds(report.captured_at) or 0, report.id


def _seconds(text: str) -> int | None:
    """Of any year, since a phone that has lost its battery may be decades out."""
    with suppress(ValueError, OverflowError):
        if (moment := datetime.fromisoformat(text)).tzinfo:
            return int(moment.timestamp())
    return None


def _storable(item: PushedResult) -> tuple[Report, dict[str, bytes]]:
    """The report with its photos' hashes, and their bytes. This checks sizes, and not sense."""
    report = item.report
    typed = [*report.values, *report.new_values]
    if len(typed) > 2 * MOST_REGISTERS:
        raise Invalid("fieldwork.too_many_registers", most=MOST_REGISTERS)
    for name in ("order", "captured_at", "transformer", "new_meter", "new_multiplier"):
        free_text(getattr(report, name), field=name.replace("_", " "))
    for pair in typed:
        free_text("".join(pair), field="register")
    if not _is_on_earth(report.latitude, report.longitude):
        raise Invalid("fieldwork.bad_location")
    if len(item.photos) > MOST_PHOTOS:
        raise Invalid("fieldwork.too_many_photos", most=MOST_PHOTOS)
    try:
        contents = [b64decode(encoded, validate=True) for encoded in item.photos]
    except ValueError:
        raise Invalid("fieldwork.photo_not_base64") from None
    by_photo = {photos.examine_photo(content): content for content in contents}
    report = replace(
        report,
        id=identifier(report.id, field="id"),
        notes=free_text(report.notes, field="notes"),
        photos=list(by_photo),
    )
    return report, {photo.sha256: content for photo, content in by_photo.items()}


def _is_on_earth(latitude: float | None, longitude: float | None) -> bool:
    """A report may have no location, but not half of one."""
    if latitude is None or longitude is None:
        return latitude is None and longitude is None
    return abs(latitude) <= 90 and abs(longitude) <= 180
