"""The stored readings that deliveries overlap. Most overlap none, which is told without reading."""

from collections import defaultdict
from collections.abc import Sequence

from contador.adapters.log.curves import CurveRequest, StoredCurve, stored_curves
from contador.adapters.log.store import UnitOfWork
from contador.application.core.services import Services
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import Delivery, months_between, reading_stream
from contador.projections.metering.usage import extents

_NOTHING = StoredCurve(Curve.empty(), [])


def stored_beneath(
    services: Services, uow: UnitOfWork, deliveries: Sequence[Delivery]
) -> list[StoredCurve]:
    """What is stored from the first interval of each delivery to its last."""
    spans = [(d.meter, d.curve.start.item(0), d.curve.end.item(-1)) for d in deliveries]
    wanted = [CurveRequest(*span) for span in _maybe_overlapping(services, uow, spans)]
    if not wanted:
        return [_NOTHING] * len(spans)
    curves = dict[tuple[str, int, int], StoredCurve](
        zip(wanted, stored_curves(uow, wanted), strict=True)
    )
    return [curves.get(span, _NOTHING) for span in spans]


def _maybe_overlapping(
    services: Services, uow: UnitOfWork, spans: Sequence[tuple[str, int, int]]
) -> set[tuple[str, int, int]]:
    """The projection is believed only where it has reached the very event that ends a stream."""
    streams = {
        reading_stream(span[0], month): (month, span)
        for span in spans
        for month in months_between(span[1], span[2])
    }
    by_month = defaultdict(list)
    for name, last in uow.last_rows(streams).items():
        month, span = streams[name]
        by_month[month].append((span, last.hash))
    doubtful = set()
    for month, held in by_month.items():
        projected = extents(services.database, month, [span[0] for span, _ in held])
        for span, last_hash in held:
            meter, start, end = span
            digest, first, until = projected.get(meter, (None, 0, 0))
            if digest != last_hash or (start < until and first < end):
                doubtful.add(span)
    return doubtful
