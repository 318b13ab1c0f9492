"""The classes of a transformer's customers, month by month."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
from msgspec import Struct

from contador.application.core.services import ReadView
from contador.application.grid.losses.feeders import MeteredTransformer, each_feeder
from contador.application.grid.network import transformer_ids, transformer_of
from contador.domain.core.periods import DAY, Period, add_months
from contador.domain.grid.losses.classes import Classes, classify, monthly_use


class Classification(Struct, frozen=True):
    transformer: str
    timezone: str
    classes: Classes
    notices: list[str]


def classes_of(
    snapshot: ReadView,
    transformers: Sequence[str] = (),
    start: date | None = None,
    until: date | None = None,
    timezone: str | None = None,
) -> Iterator[Classification]:
    """Of every transformer unless some are named, over the whole months that some days touch."""
    if start and until:
        Period.checked(start, until)
    start, until = start and start.replace(day=1), until and _month_after(until - DAY)
    ids = [transformer_of(snapshot, each).id for each in transformers] or transformer_ids(snapshot)
    for feeder in each_feeder(snapshot, ids, start, until, timezone):
        days = feeder.read and feeder.read.clip(start or date.min, until)
        classes = _classes(feeder, days) if days else classify([], [], np.empty((0, 0)))
        yield Classification(feeder.transformer.id, feeder.timezone, classes, feeder.notices)


def _classes(feeder: MeteredTransformer, days: Period) -> Classes:
    bounds = [days.start.replace(day=1), *days.month_starts(), _month_after(days.last_day)]
    meters, use = monthly_use(feeder.transformer.links, feeder.curves, bounds, feeder.timezone)
    # A month at either end in which nobody has a level is no part of the history.
    known = np.flatnonzero(~np.isnan(use).all(axis=0))
    kept = slice(known[0], known[-1] + 1) if len(known) else slice(0)
    return classify(meters, [day.isoformat()[:7] for day in bounds[:-1][kept]], use[:, kept])


def _month_after(day: date) -> date:
    return add_months(day.replace(day=1), 1)
