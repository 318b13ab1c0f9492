"""Compares the stored classes of customers with the log."""

from collections.abc import Iterator

from msgspec import DecodeError
from sqlalchemy.exc import SQLAlchemyError

from contador.application.core.services import Services
from contador.application.grid.losses.upkeep import wrong_classes
from contador.domain.audit.findings import Problem
from contador.domain.core.messages import message
from contador.projections.grid.classes import customer_classes


def check_classes(services: Services) -> Iterator[Problem]:
    table = customer_classes.name
    try:
        for transformer in wrong_classes(services):
            how = message("audit.classes_differ", transformer=transformer)
            yield Problem("projections", None, message("audit.table_differs", table=table, how=how))
    except (SQLAlchemyError, DecodeError):
        yield Problem("projections", None, message("audit.table_unreadable", table=table))
