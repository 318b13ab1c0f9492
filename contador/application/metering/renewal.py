"""Makes again the estimated intervals whose origins were corrected, withdrawn or retracted."""

from collections.abc import Iterator, Sequence
from functools import partial

from msgspec import structs

from contador.adapters.log.curves import CurveRequest
from contador.adapters.log.estimates import effective_curves, lapsed_estimates
from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import transact
from contador.application.core.services import Services
from contador.application.metering.estimation import estimate_in
from contador.application.metering.timelines import days_of
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import Period
from contador.domain.metering.curves import Curve
from contador.domain.metering.service_periods import NEVER
from contador.domain.metering.validation.estimates import standing_estimates
from contador.domain.metering.validation.events import estimates_stream

_METERS_AT_ONCE = 100


def renew_estimates(services: Services, meta: CommandMeta, meters: Sequence[str] | None) -> None:
    """For some meters and those exchanged for them, or for all. One that fails leaves its gap."""
    log = services.log.view()
    pages = (
        log.keys(estimates_stream(""), page=_METERS_AT_ONCE)
        if meters is None
        else [list(linked_meters(log, meters))]
    )
    for page in pages:
        for meter, days, reason in _lapsed(log, page):
            transact(services, structs.replace(meta, reason=reason), partial(_renew, meter, days))


def _renew(meter: str, days: Period, uow: UnitOfWork) -> None:
    estimate_in(uow, days, meter)


def _lapsed(log: LogView, meters: Sequence[str]) -> Iterator[tuple[str, Period, str | None]]:
    """The days that a lapsed estimate leaves with a gap, and the reason that it was made for."""
    histories = log.streams(map(estimates_stream, meters))
    lapsed = lapsed_estimates(log, [CurveRequest(meter, 0, NEVER) for meter in meters], histories)
    for meter in meters if lapsed else ():
        history = histories[estimates_stream(meter)]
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
