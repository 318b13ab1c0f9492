"""The classes of a transformer's customers, month by month."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
from msgspec import Struct
from msgspec.msgpack import Decoder, encode

from contador.adapters.log.estimates import stored_settings
from contador.application.core.services import ReadView
from contador.application.grid.losses.months import Earlier, months_of
from contador.application.grid.losses.transformers import metered_transformers
from contador.application.grid.network import Transformer, load_transformers, named_or_all
from contador.domain.core.messages import Message
from contador.domain.core.periods import DAY, Period
from contador.domain.grid.losses.classes import CustomerClasses, monthly_use
from contador.domain.grid.losses.months import (
    TransformerMonths,
    classify_known,
    month_after,
    month_bounds,
)
from contador.projections.grid.classes import ClassesRow, store_classes, stored_classes
from contador.projections.grid.network import changes_after

_TRANSFORMERS_AT_ONCE = 50


class Classification(Struct, frozen=True):
    transformer: str
    timezone: str
    classes: CustomerClasses
    notices: list[Message]


decode_classes, decode_months = Decoder(Classification).decode, Decoder(TransformerMonths).decode


def classes_of(
    view: ReadView,
    transformers: Sequence[str] = (),
    start: date | None = None,
    until: date | None = None,
    timezone: str | None = None,
) -> Iterator[Classification]:
    """The classes on the named transformers, or on all, over the whole months of some days."""
    if start and until:
        Period.checked(start, until)
    start, until = start and start.replace(day=1), until and month_after(until - DAY)
    ids = named_or_all(view, transformers)
    if timezone:  # What is stored has the months of the transformer's own zone.
        yield from computed_classes(view, ids, start, until, timezone)
        return
    for page in in_batches(ids):
        rows = current_rows(view, page)
        for name in page:
            if name in rows and not (start or until):
                yield decode_classes(rows[name].classes)
            elif name in rows and (months := decode_months(rows[name].months)).is_divisible:
                classes = months.classes(start, until)
                yield Classification(name, months.timezone, classes, months.notices)
            else:
                yield from computed_classes(view, [name], start, until)


def computed_classes(
    view: ReadView,
    ids: Sequence[str],
    start: date | None = None,
    until: date | None = None,
    timezone: str | None = None,
) -> Iterator[Classification]:
    """From the log alone, between the starts of two months."""
    for metered in metered_transformers(view, ids, start, until, timezone):
        meters, use = list[str](), np.empty((0, 0))
        if bounds := month_bounds(metered.read, start, until):
            links = metered.transformer.links
            meters, use = monthly_use(links, metered.curves, bounds, metered.timezone)
        classes = classify_known(meters, bounds, use)
        yield Classification(metered.transformer.id, metered.timezone, classes, metered.notices)


def current_rows(view: ReadView, ids: Sequence[str]) -> dict[str, ClassesRow]:
    """The rows at the view, caught up if need be. One that has moved on since is left out."""
    database, tolerance = view.services.database, tolerance_at(view)
    stored = stored_classes(database, ids)
    since = {name: min(row.position, view.position) for name, row in stored.items()}
    changes = view.ask(changes_after, since)
    rows = {
        name: row
        for name, row in stored.items()
        if name not in changes and row.tolerance == tolerance
    }
    behind = [
        name
        for name in ids
        if name not in rows and (name not in stored or stored[name].position <= view.position)
    ]
    caught_up = []
    for name, transformer in load_transformers(view, behind).items() if behind else ():
        earlier = None
        if (row := stored.get(name)) and row.tolerance == tolerance:
            earlier = Earlier(decode_months(row.months), row.position, changes[name])
        caught_up.append(row_of(view, transformer, tolerance, earlier))
    if caught_up:
        store_classes(database, caught_up)
    return rows | {row.transformer: row for row in caught_up}


def row_of(
    view: ReadView, transformer: Transformer, tolerance: str, earlier: Earlier | None = None
) -> ClassesRow:
    name, months = transformer.id, months_of(view, transformer, earlier)
    classes = Classification(name, months.timezone, months.classes(), months.notices)
    return ClassesRow(name, view.position, tolerance, encode(classes), encode(months))


def in_batches(ids: Sequence[str]) -> Iterator[Sequence[str]]:
    for first in range(0, len(ids), _TRANSFORMERS_AT_ONCE):
        yield ids[first : first + _TRANSFORMERS_AT_ONCE]


def tolerance_at(view: ReadView) -> str:
    return str(stored_settings(view.log).sum_multipliers)
