"""What some meters measured. An estimate is left out, or its error would pass for a loss."""

from collections.abc import Sequence
from typing import NamedTuple

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.estimates import stored_reviews, stored_settings
from contador.adapters.log.meters import stored_registers
from contador.application.core.services import ReadView
from contador.domain.metering.curves import ESTIMATED, KWH, Curve
from contador.domain.metering.meters import Meter
from contador.domain.metering.registers.advances import measured_advances
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.service_periods import ALWAYS, NEVER, ServicePeriod
from contador.domain.metering.timeline.completing import completed_curve
from contador.domain.metering.timeline.fitting import Banding, FittedMeter
from contador.projections.metering.usage import total_usage


class MeasuredSpan(NamedTuple):
    start: int
    end: int
    intervals: int

    @property
    def interval_seconds(self) -> float:
        return (self.end - self.start) / self.intervals


class MeasuredEnergy:
    """Reads some meters' real energy. `spans` says when, for those that have any readings."""

    def __init__(self, view: ReadView, meters: Sequence[str]) -> None:
        self._log = view.log
        self.spans = {
            meter: MeasuredSpan(
                int(usage.start.timestamp()), int(usage.end.timestamp()), usage.intervals
            )
            for meter, usage in view.ask(total_usage, meters, view.log).items()
            if usage.start and usage.end
        }
        self._tolerance = stored_settings(self._log).sum_multipliers
        self._registers, self._advances = {}, {}
        for meter, stored in stored_registers(self._log, map(Meter, meters)).items():
            real = {key: read for key, read in stored.standing.items() if not read[0].estimated}
            registers = Registers(meter, None, real)
            if advances := measured_advances(registers, KWH, ALWAYS, NEVER, by_band=False):
                self._registers[meter], self._advances[meter] = registers, advances
                span = MeasuredSpan(advances[0].start, advances[-1].end, len(advances))
                start, end, intervals = self.spans.get(meter, span)
                self.spans[meter] = MeasuredSpan(
                    min(start, span.start), max(end, span.end), intervals
                )

    def curves(self, meters: Sequence[str], start: int, end: int) -> dict[str, Curve]:
        """Each meter's timeline: its intervals, and what its registers leave for the rest."""
        wanted = [
            self._reach(meter, max(start, span.start), min(end, span.end))
            for meter in meters
            if (span := self.spans[meter]).start < end and start < span.end
        ]
        stored = stored_curves(self._log, wanted)
        reviews = stored_reviews(self._log, self._registers.keys() & set(meters))
        curves = {}
        for request, (curve, _) in zip(wanted, stored, strict=True):
            meter, curves[request.meter] = request.meter, _real(curve)
            if meter in self._registers:
                stay, registers = (
                    ServicePeriod(meter, ALWAYS, NEVER),
                    self._registers[meter].during(request.start, request.end),
                )
                fitted = FittedMeter(
                    stay,
                    "UTC",
                    registers,
                    curves[meter],
                    reviews[meter],
                    banding=Banding(),
                    tolerance=self._tolerance,
                )
                curves[meter] = completed_curve(fitted)
        return curves

    def _reach(self, meter: str, start: int, end: int) -> CurveRequest:
        """From the register reading before some time to the one after it."""
        around = [a for a in self._advances.get(meter, ()) if a.start < end and start < a.end]
        return CurveRequest(
            meter, min([start, *(a.start for a in around)]), max([end, *(a.end for a in around)])
        )


def _real(curve: Curve) -> Curve:
    return curve[curve.channels[ESTIMATED] <= 0] if ESTIMATED in curve.channels else curve
