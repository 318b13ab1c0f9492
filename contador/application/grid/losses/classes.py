"""The classes of a transformer's customers, month by month."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
from msgspec import Struct

from contador.application.core.services import ReadView
from contador.application.grid.losses.transformers import MeteredTransformer, metered_transformers
from contador.application.grid.network import named_or_all
from contador.domain.core.messages import Message
from contador.domain.core.periods import DAY, Period, add_months
from contador.domain.grid.losses.classes import CustomerClasses, classify, monthly_use


class Classification(Struct, frozen=True):
    transformer: str
    timezone: str
    classes: CustomerClasses
    notices: list[Message]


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
    start, until = start and start.replace(day=1), until and _month_after(until - DAY)
    ids = named_or_all(view, transformers)
    for metered in metered_transformers(view, ids, start, until, timezone):
        days = metered.read and metered.read.clip(start or date.min, until)
        classes = _classes(metered, days) if days else classify([], [], np.empty((0, 0)))
        yield Classification(metered.transformer.id, metered.timezone, classes, metered.notices)


def _classes(metered: MeteredTransformer, days: Period) -> CustomerClasses:
    bounds = [days.start.replace(day=1), *days.month_starts(), _month_after(days.last_day)]
    meters, use = monthly_use(metered.transformer.links, metered.curves, bounds, metered.timezone)
    # A month at either end in which nobody has a level is no part of the history.
    known = np.flatnonzero(~np.isnan(use).all(axis=0))
    kept = slice(known[0], known[-1] + 1) if len(known) else slice(0)
    return classify(meters, [day.isoformat()[:7] for day in bounds[:-1][kept]], use[:, kept])


def _month_after(day: date) -> date:
    return add_months(day.replace(day=1), 1)
