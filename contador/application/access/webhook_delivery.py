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
from contador.adapters.wording import ENGLISH
from contador.application.access.feed import EventSelection, select_events
from contador.application.access.history import event_data
from contador.application.access.webhooks import JOB_ENDED
from contador.application.core.services import Services
from contador.domain.core.errors import ContadorError
from contador.domain.core.events import EVENT_TYPES, Recorded
from contador.domain.core.messages import Message, message
from contador.projections.core.base import Window

logger = logging.getLogger("contador.webhooks")
FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 2, 3600
# How long other processes leave a webhook to the one that is sending.
_LEASE_SECONDS = 60
_POLL_SECONDS, _PAGE = 0.5, 100


class _Notification(NamedTuple):
    """One request to a webhook. `cursor` is where the webhook stands once it is taken."""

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
                for webhook in services.webhooks.select():
                    if webhook.id not in senders or not senders[webhook.id].is_alive():
                        senders[webhook.id] = Thread(target=send, args=[webhook], daemon=True)
                        senders[webhook.id].start()

    watcher = Thread(target=watch, name="webhooks", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stopping.set()
        watcher.join()
        for sender in senders.values():
            sender.join()


def deliver(services: Services, webhook: Webhook, stopping: Event | None = None) -> None:
    """Send what is waiting, if it is due. The cursor moves only past what has been taken."""

    def now() -> int:
        return int(services.clock().timestamp())

    held: Webhook | None = webhook
    while held and held.due_at <= now():
        waiting, position = _waiting(services, held)
        if not waiting and position == held.position:
            return
        taken: dict[str, Any] = {}
        for notification in waiting:
            if stopping and stopping.is_set():
                services.webhooks.update(held, **taken, due_at=0)
                return
            if not (held := services.webhooks.update(held, **taken, due_at=now() + _LEASE_SECONDS)):
                return
            if error := _send(services, held, notification, now()):
                wait = min(FIRST_RETRY_SECONDS << min(held.failures, 20), LONGEST_RETRY_SECONDS)
                failed = {"failures": held.failures + 1, "last_error": error}
                services.webhooks.update(held, **failed, due_at=now() + wait)
                return
            taken = {**notification.cursor, "failures": 0, "last_error": None}
        held = services.webhooks.update(held, **taken | {"position": position}, due_at=0)


def signature(secret: str, message_id: str, timestamp: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def _waiting(services: Services, webhook: Webhook) -> tuple[list[_Notification], int]:
    """The next notifications, and the position up to which the log has no others."""

    def wanted(name: str) -> bool:
        return any(fnmatchcase(name, pattern) for pattern in webhook.names)

    # Jobs are read first and sent last, so that a job's end follows the events that it recorded.
    ended = services.jobs.ended_after(webhook.job_ending, limit=_PAGE) if wanted(JOB_ENDED) else []
    view, names = services.as_of(), list(filter(wanted, EVENT_TYPES))
    events = select_events(view, EventSelection(names=names), Window(_PAGE, after=webhook.position))
    if len(events) == _PAGE:
        return [*map(_of_event, events)], events[-1].position
    return [*map(_of_event, events), *map(_of_job, ended)], view.position


def _of_event(recorded: Recorded[Any]) -> _Notification:
    body = {
        "name": recorded.event.name,
        "version": recorded.event.shown_version,
        "position": recorded.position,
        "recordedAt": recorded.at,
        "stream": recorded.event.stream,
        "actor": recorded.actor,
        "reason": recorded.reason,
        "data": event_data(recorded.event, ENGLISH),
    }
    return _Notification(f"event_{recorded.position}", body, {"position": recorded.position})


def _of_job(job: Job) -> _Notification:
    errors = [error._asdict() for error in job.errors]
    data = {"id": job.id, "kind": job.kind, "state": job.state.name, "result": job.result}
    body = {
        "name": JOB_ENDED,
        "actor": job.actor,
        "data": ENGLISH.throughout(data | {"errors": errors}),
    }
    return _Notification(f"job_{job.id}", body, {"job_ending": job.ending or 0})


def _send(
    services: Services, webhook: Webhook, notification: _Notification, timestamp: int
) -> Message | None:
    """Why it was not taken, or None."""
    body = msgspec.json.encode(notification.body)
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "Contador",
        "webhook-id": notification.id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": signature(webhook.secret, notification.id, timestamp, body),
    }
    try:
        status = post(webhook.url, services.webhooks.allowed(), body, headers)
    except ContadorError as error:
        return error.message
    except (OSError, HTTPException, UnicodeError) as error:
        cause = error if getattr(error, "strerror", None) else type(error).__name__
        return message("access.webhook_unanswered", cause=cause)
    return None if 200 <= status < 300 else message("access.webhook_refused", status=status)


@contextmanager
def _logged() -> Iterator[None]:
    """A failure of the database must not end the sending: the cursor is where it was."""
    try:
        yield
    except Exception:
        logger.exception("Webhooks could not be sent")
