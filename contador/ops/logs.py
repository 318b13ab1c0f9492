"""The logs of a server or a worker: a JSON object to a line, on standard error.

No line holds personal details. An error's own message might quote some, so it is left out, unless
it is the database's or the system's report of a failure.
"""

import json
import logging
import sqlite3
from datetime import UTC, datetime
from pathlib import Path
from traceback import extract_tb

import click
from eventsourcing import persistence
from sqlalchemy.exc import OperationalError

from contador.adapters.database.base import cause_of
from contador.adapters.wording import ENGLISH
from contador.domain.core.errors import StorageFailure

_IMPERSONAL = OperationalError, persistence.OperationalError, sqlite3.OperationalError

log_level_option = click.option(
    "--log-level",
    type=click.Choice(["info", "warning", "error"], case_sensitive=False),
    default="info",
    envvar="CONTADOR_LOG_LEVEL",
    show_envvar=True,
    show_default=True,
    help="The least that is logged.",
)


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "facts", {}),
        }
        if error := record.exc_info and record.exc_info[1]:
            frames = extract_tb(error.__traceback__)
            line["error"] = type(error).__name__
            if isinstance(error, StorageFailure):
                line["cause"] = ENGLISH.text(error.message)
            elif isinstance(error, _IMPERSONAL):
                line["cause"] = cause_of(error)
            elif isinstance(error, OSError):
                line["cause"] = error.strerror
            line["trace"] = [
                f"{'/'.join(Path(frame.filename).parts[-3:])}:{frame.lineno} {frame.name}"
                for frame in frames
            ]
        return json.dumps(line, default=str)


def start_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    ours = logging.getLevelNamesMapping()[level.upper()]
    logging.basicConfig(handlers=[handler], level=max(ours, logging.WARNING), force=True)
    logging.getLogger("contador").setLevel(ours)
    logging.captureWarnings(True)
