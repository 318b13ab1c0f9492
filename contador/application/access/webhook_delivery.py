"""Sends each webhook its events: in order, signed, and again until each one is taken."""

import base64
import hmac
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from http.client import HTTPException
from threading import Event, Thread
from typing import Any, NamedTuple

import msgspec

from contador.adapters.database.jobs import Job
from contador.adapters.database.webhooks import SECRET_PREFIX, Webhook
from contador.adapters.http.outbound import post
from contador.application.access.feed import Filter, select_events
from contador.application.access.history import event_data
from contador.application.access.webhooks import JOB_ENDED
from contador.application.core.services import Services
from contador.domain.core.errors import ContadorError
from contador.domain.core.events import EVENT_TYPES, Recorded
from contador.projections.core.base import Window

logger = logging.getLogger("contador.webhooks")
FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 2, 3600
# How long other processes leave a webhook to the one that is sending.
_LEASE_SECONDS = 60
_POLL_SECONDS, _PAGE = 0.5, 100


class _Message(NamedTuple):
    id: str
    body: dict[str, Any]
    cursor: dict[str, int]


@contextmanager
def dispatching(services: Services) -> Iterator[None]:
    """Each webhook has a thread while it sends, so that a slow receiver delays no other."""
    stopping, senders = Event(), dict[str, Thread]()

    def send(webhook: Webhook) -> None:
        with _logged():
            deliver(services, webhook, stopping)

    def watch() -> None:
        while not stopping.wait(_POLL_SECONDS):
            with _logged():
                for each in services.webhooks.select():
                    if each.id not in senders or not senders[each.id].is_alive():
                        senders[each.id] = Thread(target=send, args=[each], daemon=True)
                        senders[each.id].start()

    watcher = Thread(target=watch, name="webhooks", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stopping.set()
        watcher.join()
        for each in senders.values():
            each.join()


def deliver(services: Services, webhook: Webhook, stopping: Event | None = None) -> None:
    """Send what is waiting, if it is due. The cursor moves only past what has been taken."""

    def now() -> int:
        return int(services.clock().timestamp())

    held: Webhook | None = webhook
    while held and held.due_at <= now():
        messages, position = _waiting(services, held)
        if not messages and position == held.position:
            return
        taken: dict[str, Any] = {}
        for each in messages:
            if stopping and stopping.is_set():
                services.webhooks.update(held, **taken, due_at=0)
                return
            if not (held := services.webhooks.update(held, **taken, due_at=now() + _LEASE_SECONDS)):
                return
            if error := _send(services, held, each, now()):
                wait = min(FIRST_RETRY_SECONDS << min(held.failures, 20), LONGEST_RETRY_SECONDS)
                failed = {"failures": held.failures + 1, "last_error": error}
                services.webhooks.update(held, **failed, due_at=now() + wait)
                return
            taken = {**each.cursor, "failures": 0, "last_error": None}
        held = services.webhooks.update(held, **taken | {"position": position}, due_at=0)


def signature(secret: str, message_id: str, timestamp: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def _waiting(services: Services, webhook: Webhook) -> tuple[list[_Message], int]:
    """The next messages, and the position up to which the log has no others."""

    def wanted(name: str) -> bool:
        return any(fnmatchcase(name, each) for each in webhook.names)

    # Jobs are read first and sent last, so that a job's end follows the events that it recorded.
    ended = services.jobs.ended_after(webhook.job_ending, limit=_PAGE) if wanted(JOB_ENDED) else []
    at, names = services.as_of(), list(filter(wanted, EVENT_TYPES))
    events = select_events(at, Filter(names=names), Window(_PAGE, after=webhook.position))
    if len(events) == _PAGE:
        return [*map(_of_event, events)], events[-1].position
    return [*map(_of_event, events), *map(_of_job, ended)], at.position


def _of_event(recorded: Recorded[Any]) -> _Message:
    body = {
        "name": recorded.event.name,
        "version": recorded.event.version,
        "position": recorded.position,
        "recordedAt": recorded.at,
        "stream": recorded.event.stream,
        "actor": recorded.actor,
        "reason": recorded.reason,
        "data": event_data(recorded.event),
    }
    return _Message(f"event_{recorded.position}", body, {"position": recorded.position})


def _of_job(job: Job) -> _Message:
    errors = [each._asdict() for each in job.errors]
    data = {"id": job.id, "kind": job.kind, "state": job.state.name, "result": job.result}
    body = {"name": JOB_ENDED, "actor": job.actor, "data": data | {"errors": errors}}
    return _Message(f"job_{job.id}", body, {"job_ending": job.ending or 0})


def _send(services: Services, webhook: Webhook, message: _Message, timestamp: int) -> str | None:
    """Why it was not taken, or None."""
    body = msgspec.json.encode(message.body)
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "Contador",
        "webhook-id": message.id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": signature(webhook.secret, message.id, timestamp, body),
    }
    try:
        status = post(webhook.url, services.webhooks.allowed(), body, headers)
    except ContadorError as error:
        return str(error)
    except (OSError, HTTPException, UnicodeError) as error:
        return f"No answer: {getattr(error, 'strerror', None) or type(error).__name__}."
    return None if 200 <= status < 300 else f"The answer was {status}."


@contextmanager
def _logged() -> Iterator[None]:
    """A failure of the database must not end the sending: the cursor is where it was."""
    try:
        yield
    except Exception:
        logger.exception("Webhooks could not be sent")
