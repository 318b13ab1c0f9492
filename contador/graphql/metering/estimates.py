"""Estimating gaps, and curves with their estimates marked."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, cast

import strawberry

from contador.adapters.log.curves import CurveRequest
from contador.application.core.services import ReadView
from contador.application.metering import charts, estimation
from contador.domain.core.periods import Period
from contador.domain.core.permissions import Permission
from contador.domain.metering.curves import EXPORT_KWH, KVARH, KWH
from contador.domain.metering.validation.events import EstimateRule
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import CommandInput, ErrorCode, Payload, mutation, perform
from contador.graphql.core.scalars import AsOfArgument, Position
from contador.graphql.core.tables import Table, decimals, instants, picked
from contador.graphql.core.threads import blocking

FirstDay = Annotated[date, strawberry.argument(name="from", description="The first day.")]
DayAfter = Annotated[date, strawberry.argument(description="The first day left out.")]
_ONE_METER = "This meter only, and those exchanged for it."

strawberry.enum(EstimateRule, name="EstimateRule", description="How a value was estimated.")
strawberry.enum(charts.Quality, name="ReadingQuality", description="Where a value came from.")


@strawberry.type(description="An interval as bills use it.")
class UsedInterval:
    start: datetime = doc("When it starts.")
    end: datetime = doc("When it ends.")
    kwh: Decimal = doc("The energy imported that is used.")
    kvarh: Decimal | None = doc("Reactive energy.")
    export_kwh: Decimal | None = doc("Energy exported.")
    raw_kwh: Decimal | None = doc("The energy imported as it is stored, if any is.")
    quality: charts.Quality = doc("Where its values came from.")
    rule: EstimateRule | None = doc("The rule that gave them, if Contador's.")
    scaled: bool = doc("Whether they were made to add up to a register.")
    position: Position | None = doc("The event that estimated or edited it.")


def interval_table(marked: charts.MarkedCurve, timezone: str) -> Table:
    """A list of `UsedInterval`."""
    curve = marked.curve

    def energies(channel: str) -> list[str | None]:
        return decimals(curve.channel(channel))

    def provenance(written: Callable[[charts.Provenance], object]) -> list[object]:
        return picked(list(map(written, marked.provenances)), curve.channel(charts.PROVENANCE))

    columns: dict[str, Callable[[], list[Any]]] = {
        "start": partial(instants, curve.start, timezone),
        "end": partial(instants, curve.end, timezone),
        **{name: partial(energies, name) for name in (KWH, KVARH, EXPORT_KWH, charts.RAW_KWH)},
        "quality": partial(provenance, lambda source: source.quality.name),
        "rule": partial(provenance, lambda source: source.rule and source.rule.name),
        "scaled": partial(provenance, lambda source: bool(source.scaled)),
        "position": partial(provenance, lambda source: source.position),
    }
    return Table(len(curve), columns)


def _curves(
    view: ReadView, wanted: Sequence[CurveRequest]
) -> dict[CurveRequest, charts.MarkedCurve]:
    return dict(zip(wanted, charts.marked_curves(view.log, wanted), strict=True))


async def curve_at(
    info: Info, view: ReadView, meter: str, days: Period, timezone: str
) -> list[UsedInterval]:
    wanted = CurveRequest(meter, *days.instants(timezone))
    charts.check_span(wanted.start, wanted.end)
    marked = await info.context.load(view, _curves, wanted)
    assert marked is not None
    return cast(list[UsedInterval], interval_table(marked, timezone))


@strawberry.type(description="What one rule gave for one meter.")
class Estimate:
    meter: strawberry.ID = doc("The meter.")
    rule: EstimateRule = doc("The rule.")
    scaled: bool = doc("Whether it was made to add up to a register.")
    start: datetime = doc("When the first interval starts.", name="from")
    end: datetime = doc("When the last one ends.", name="until")
    intervals: int = doc("How many intervals. An estimated register reading has none.")
    kwh: Decimal = doc("Their energy.")


@strawberry.type(description="Why a meter could not be estimated.")
class EstimateFailure:
    meter: strawberry.ID = doc("The meter.")
    code: ErrorCode = doc("The kind of cause.")
    message: str = doc("The cause, for a person.")


@strawberry.type(description="The estimates for a period's gaps.")
class EstimateRun:
    estimates: list[Estimate] = doc("By meter and rule.")
    failures: list[EstimateFailure] = doc("The meters that have nothing to estimate from.")

    @classmethod
    def of(cls, run: estimation.EstimateRun) -> "EstimateRun":
        return cls(
            estimates=[mirror(Estimate, estimate) for estimate in run.estimates],
            failures=[
                mirror(EstimateFailure, failure, code=ErrorCode(failure.code))
                for failure in run.failures
            ],
        )


@strawberry.input
class MeterDaysInput(CommandInput):
    start: date = doc("The first day.", name="from")
    until: date = doc("The first day left out.")
    meter: strawberry.ID | None = doc(_ONE_METER, default=None)

    def period(self) -> Period:
        return Period.checked(self.start, self.until)


@strawberry.input(description="The days whose gaps to estimate. It needs a reason.")
class EstimateGapsInput(MeterDaysInput):
    pass


@strawberry.type(description="What was estimated.")
class EstimateGapsPayload(Payload):
    run: EstimateRun | None = doc("The estimates, unless there are errors.", default=None)


@strawberry.type
class Queries:
    @guarded(Permission.READ_OPERATIONS, "What estimateGaps would record.")
    async def estimate_preview(
        self,
        info: Info,
        start: FirstDay,
        until: DayAfter,
        meter: Annotated[strawberry.ID | None, strawberry.argument(description=_ONE_METER)] = None,
        as_of: AsOfArgument = None,
    ) -> EstimateRun | None:
        view, period = await info.context.view(as_of), Period.checked(start, until)
        run = await blocking(estimation.preview_estimates, view.log, period, meter=meter)
        return EstimateRun.of(run)


@strawberry.type
class Mutations:
    @mutation(Permission.CORRECT_READINGS, "Estimate a period's gaps, so that it can be billed.")
    async def estimate_gaps(self, info: Info, input: EstimateGapsInput) -> EstimateGapsPayload:
        run, view = await perform(
            info, input, estimation.estimate_gaps, input.period(), meter=input.meter
        )
        return EstimateGapsPayload(position=view.position, run=EstimateRun.of(run))
