"""Makes again the estimated intervals whose origins were corrected, withdrawn or retracted."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, partial

from msgspec import structs

from contador.adapters.database.bookmarks import Bookmark
from contador.adapters.log.curves import CurveRequest
from contador.adapters.log.estimates import effective_curves, estimate_histories, lapsed_estimates
from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import LogView
from contador.application.core.commands import transact
from contador.application.core.services import Services
from contador.application.metering.changes import meter_changes, months_read, reaches
from contador.application.metering.estimation import estimate_in
from contador.application.metering.timelines import days_of
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import NEVER, Period
from contador.domain.metering.curves import Curve
from contador.domain.metering.validation.estimates import standing_estimates
from contador.domain.metering.validation.events import estimates_stream

_BOOKMARK = "renewal"
_METERS_AT_ONCE = 100


def renew_estimates(
    services: Services, meta: CommandMeta, meters: Sequence[str] | None
) -> frozenset[str]:
    """For some meters and those exchanged for them, or for all. Gives those left with a gap."""
    log, failed = services.log.view(), set[str]()
    pages: Iterable[dict[str, int]] = (
        _changed(log, services.bookmarks.read(_BOOKMARK, log))
        if meters is None
        else [dict.fromkeys(linked_meters(log, meters), 0)]
    )
    has_estimates = False
    for since in pages:
        has_estimates = True
        for meter, days, reason in _lapsed(log, since):
            renew = partial(estimate_in, period=days, meter=meter)
            if transact(services, structs.replace(meta, reason=reason), renew).result.failures:
                failed.add(meter)
    if has_estimates and meters is None:
        bookmark = Bookmark(log.position, frozenset(failed))
        services.bookmarks.write(_BOOKMARK, bookmark, services.log.view())
    return frozenset(failed)


def _changed(log: LogView, last: Bookmark) -> Iterator[dict[str, int]]:
    """Pages of the meters whose estimates may have lapsed since, each from an instant."""
    months = cache(lambda: months_read(log, last.position))
    for page in log.keys(estimates_stream(""), page=_METERS_AT_ONCE):
        if not last.position:
            yield dict.fromkeys(page, 0)
            continue
        changes = meter_changes(log, page, last.position, months())
        since = {meter: min(change.since for change in own) for meter, own in changes.items()}
        since |= {meter: at for (meter, _), at in reaches(log, since.items()).items()}
        since = {meter: max(at, 0) for meter, at in since.items()}
        yield since | dict.fromkeys(last.unsettled.intersection(page), 0)


def _lapsed(log: LogView, since: Mapping[str, int]) -> Iterator[tuple[str, Period, str | None]]:
    """The days that a lapsed estimate leaves with a gap, and the reason that it was made for."""
    histories = estimate_histories(log, since)
    wanted = [CurveRequest(meter, at, NEVER) for meter, at in since.items()]
    lapsed = lapsed_estimates(log, wanted, histories)
    for meter in sorted(since) if lapsed else ():
        history = histories[meter]
        reasons = {recorded.position: recorded.reason for recorded in history}
        for estimate in standing_estimates(Curve.empty(), history, 0, NEVER):
            if estimate.position not in lapsed:
                continue
            span = int(estimate.curve.start[0]), int(estimate.curve.end[-1])
            [now] = effective_curves(log, [CurveRequest(meter, *span)])
            if len(bare := estimate.curve[~estimate.curve.overlaps(now.curve)]):
                timezone = linked_meters(log, [meter])[meter].timezone or "UTC"
                yield (
                    meter,
                    days_of((int(bare.start[0]), int(bare.end[-1])), timezone),
                    reasons[estimate.position],
                )
