"""Rebuilds the stored classes, and compares them with the log."""

from collections.abc import Iterator
from contextlib import suppress

from msgspec import structs

from contador.application.core.services import ReadView, Services
from contador.application.grid.losses.classes import (
    current_rows,
    decode_months,
    in_batches,
    row_of,
    tolerance_at,
)
from contador.application.grid.network import load_transformers, transformer_ids
from contador.domain.core.errors import Invalid
from contador.projections.grid.classes import ClassesRow, forget_classes, stored_classes


def rebuild_classes(services: Services) -> None:
    forget_classes(services.database)
    view = services.as_of()
    for page in in_batches(transformer_ids(view)):
        try:
            current_rows(view, page)
        except Invalid:  # A transformer whose zone cannot be told has no classes.
            for name in page:
                with suppress(Invalid):
                    current_rows(view, [name])


def wrong_classes(services: Services) -> Iterator[str]:
    """The transformers whose rows are not what the log gives at their positions."""
    reached, end = services.projector.positions(), services.log.position
    if len(reached) < len(services.projector.projections):
        return  # Their links and spans cannot be read until the others have been built.
    for page in in_batches(transformer_ids(ReadView(services, services.log.view()))):
        for name, row in stored_classes(services.database, page).items():
            if not 0 <= row.position <= end:
                yield name
                continue
            view = ReadView(services, services.log.view(row.position))
            transformer = load_transformers(view, [name]).get(name)
            due = transformer and row_of(view, transformer, tolerance_at(view))
            if not due or _results(row) != _results(due):
                yield name


def _results(row: ClassesRow) -> object:
    """Without the state of registers, which says only where the work may be resumed."""
    months = decode_months(row.months)
    meters = [(name, structs.replace(own, registers=None)) for name, own in months.meters.items()]
    return row.tolerance, row.classes, months.timezone, months.notices, meters
