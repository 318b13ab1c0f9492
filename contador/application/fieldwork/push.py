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
from contador.domain.core.names import free_text, identifier
from contador.domain.core.periods import DAY, midnight
from contador.domain.fieldwork.events import Report, ResultReceived, ResultState
from contador.domain.fieldwork.orders import OrderState, WorkOrder
from contador.domain.metering.registers.readings import MOST_REGISTERS

MOST_RESULTS, MOST_PHOTOS = 500, 5


class Status(StrEnum):
    ACCEPTED = auto()
    ALREADY_RECORDED = auto()
    CONFLICT = auto()
    HELD = auto()
    REFUSED = auto()


class Item(NamedTuple):
    """The photos are in Base64."""

    report: Report
    photos: Sequence[str] = ()


class PushOutcome(NamedTuple):
    """`result` is the id that it is kept under, unless it was refused."""

    id: str
    status: Status
    message: str | None = None
    result: str | None = None


class _Batch(NamedTuple):
    crew: str
    now: int
    # How far the phone's clock is ahead, or None if its reading could not be understood.
    skew: int | None


def push_results(
    services: Services, actor: str, crew: str, items: Sequence[Item], phone_time: str | None = None
) -> CommandResult[list[PushOutcome]]:
    """The answers are in the order of the items."""
    if len(items) > MOST_RESULTS:
        raise Invalid(f"A batch has at most {MOST_RESULTS} results.", field="results")
    now = int(services.clock().timestamp())
    batch = _Batch(crew, now, _skew(phone_time, now))
    # In order of capture, so that the order within a batch decides nothing.
    rows = sorted(enumerate(items), key=lambda row: _capture_order(row[1].report))
    answers = {row: _take(services, CommandMeta(actor=actor), batch, item) for row, item in rows}
    return CommandResult([answers[row] for row in range(len(items))], services.log.position)


def _take(services: Services, meta: CommandMeta, batch: _Batch, item: Item) -> PushOutcome:
    try:
        report, contents = _storable(item)
        # First, so that the log never names a photo that is not there.
        photos.keep(services.database, contents)
        answer = transact(services, meta, lambda uow: _receive(uow, batch, report)).result
    except StorageFailure:
        raise
    except ContadorError as error:
        return PushOutcome(
            item.report.id.encode(errors="replace").decode(), Status.REFUSED, str(error)
        )
    return answer._replace(id=item.report.id)


def _receive(uow: UnitOfWork, batch: _Batch, report: Report) -> PushOutcome:
    # Another report under an id that is taken is kept beside the first.
    other = f"{report.id}~{sha256(msgspec.msgpack.encode(report)).hexdigest()[:16]}"
    stored = load_results(uow, [report.id, other])
    if same := next((each for each in stored.values() if each.report == report), None):
        return PushOutcome(report.id, Status.ALREADY_RECORDED, None, same.id)
    name = other if report.id in stored else report.id
    order = load_orders(uow, [report.order]).get(report.order)
    at = _visited(batch, order, report) if order else None
    state, cause = ResultState.ACCEPTED, None
    try:
        if name == other:
            raise Conflict("Its id was already used for a different result.")
        if order is None or all(each.crew != batch.crew for each in order.assignments):
            raise Invalid(f'This crew was never given a work order "{report.order}".')
        _check_wanted(order, batch.crew, report)
        if at is None:
            raise Invalid(
                f"Its time, {report.captured_at}, cannot be that of a visit for this order. The "
                "phone's clock may have been wrong."
            )
        check_credible(uow, order, report, at)
        # A rehearsal, because a step that is refused may already have added events.
        add_effects(UnitOfWork(uow.unguarded, uow.meta), order, name, report, at)
    except StorageFailure:
        raise
    except ContadorError as error:
        state = ResultState.CONFLICT if isinstance(error, Conflict) else ResultState.HELD
        cause = str(error)
    else:
        add_effects(uow, order, name, report, at)
    meter = order.meter if order else None
    uow.add(ResultReceived(name, meter, state, at, batch.crew, report, batch.skew or 0, cause))
    return PushOutcome(report.id, Status(state), cause, name)


def _check_wanted(order: WorkOrder, crew: str, report: Report) -> None:
    if report.obstacle and (order.assigned.crew == crew):
        return  # It changes nothing, so it may arrive after the visit that succeeded.
    if order.assigned.crew != crew:
        raise Conflict(f"Work order {order.id} has been given to another crew.")
    if order.state is OrderState.CANCELLED:
        raise Conflict(f"Work order {order.id} has been cancelled.")
    if order.state is OrderState.DONE:
        raise Conflict(f"Work order {order.id} has been done, by another result.")


def _visited(batch: _Batch, order: WorkOrder, report: Report) -> int | None:
    """The visit's time by the server's clock, or None if it could not have been then."""
    if (captured := _seconds(report.captured_at)) is None or batch.skew is None:
        return None
    eve = midnight(min(each.day for each in order.assignments) - DAY, "UTC")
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


def _storable(item: Item) -> tuple[Report, dict[str, bytes]]:
    """The report with its photos' hashes, and their bytes. This checks sizes, and not sense."""
    report = item.report
    typed = [*report.values, *report.new_values]
    if len(typed) > 2 * MOST_REGISTERS:
        raise Invalid(f"A reading has at most {MOST_REGISTERS} registers.")
    for name in ("order", "captured_at", "transformer", "new_meter", "new_multiplier"):
        free_text(getattr(report, name), field=name.replace("_", " "))
    for pair in typed:
        free_text("".join(pair), field="register")
    place = report.latitude, report.longitude
    if place != (None, None) and not all(
        each is not None and abs(each) <= most for each, most in zip(place, (90, 180), strict=True)
    ):
        raise Invalid("A position needs a latitude within 90 and a longitude within 180.")
    if len(item.photos) > MOST_PHOTOS:
        raise Invalid(f"A result has at most {MOST_PHOTOS} photos.")
    try:
        contents = [b64decode(each, validate=True) for each in item.photos]
    except ValueError:
        raise Invalid("A photo must be in Base64, with nothing before it.") from None
    found = {photos.examined(each): each for each in contents}
    report = replace(
        report,
        id=identifier(report.id, field="id"),
        notes=free_text(report.notes, field="notes"),
        photos=list(found),
    )
    return report, {photo.sha256: content for photo, content in found.items()}
