"""What some meters measured. An estimate is left out, or its error would pass for a loss."""

from collections.abc import Sequence
from typing import NamedTuple

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.meters import stored_registers
from contador.application.core.services import ReadView
from contador.domain.metering.curves import ESTIMATED, Curve
from contador.domain.metering.meters import Meter
from contador.domain.metering.registers.advances import curve_of_registers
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
            for meter, usage in view.ask(total_usage, meters).items()
            if usage.start and usage.end
        }
        self._counted = {
            meter: curve
            for meter, registers in stored_registers(self._log, map(Meter, meters)).items()
            if registers.standing and len(curve := curve_of_registers(registers))
        }
        for meter, curve in self._counted.items():
            span = MeasuredSpan(int(curve.start[0]), int(curve.end[-1]), len(curve))
            start, end, intervals = self.spans.get(meter, span)
            self.spans[meter] = MeasuredSpan(min(start, span.start), max(end, span.end), intervals)

    def curves(self, meters: Sequence[str], start: int, end: int) -> dict[str, Curve]:
        """Each meter's intervals, and its registers' advances where it has no intervals."""
        wanted = [
            CurveRequest(meter, max(start, span.start), min(end, span.end))
            for meter in meters
            if (span := self.spans[meter]).start < end and start < span.end
        ]
        stored = stored_curves(self._log, wanted)
        curves = {
            request.meter: _real(curve) for request, (curve, _) in zip(wanted, stored, strict=True)
        }
        for meter in curves.keys() & self._counted.keys():
            curves[meter] = self._counted[meter].overlaid(curves[meter])
        return curves


def _real(curve: Curve) -> Curve:
    return curve[curve.channels[ESTIMATED] <= 0] if ESTIMATED in curve.channels else curve
