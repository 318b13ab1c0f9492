"""A meter's timeline as one curve, for those who add many meters up."""

from collections import Counter

import numpy as np

from contador.domain.metering.curves import EXPORT_KWH, KWH, Curve
from contador.domain.metering.registers.advances import band_registers
from contador.domain.metering.timeline.fitting import FittedMeter
from contador.domain.metering.timeline.remainders import Span


def completed_curve(meter: FittedMeter) -> Curve:
    """Its intervals, and one more for each stretch that only its registers account for.

    There is a gap wherever a register was reset, fell, or was not read with the others.
    """
    channels = {
        name: _by_span(meter, name) for name in (KWH, EXPORT_KWH) if name in meter.remainders
    }
    spans = sorted(set(channels.get(KWH, ())).intersection(*channels.values()))
    if not spans:
        return meter.curve
    start, end = np.array(spans, np.int64).T
    columns = {
        name: np.array([own[span] for span in spans], np.int64) for name, own in channels.items()
    }
    return Curve.joined([meter.curve, Curve(start, end, columns)])


def _by_span(meter: FittedMeter, channel: str) -> dict[Span, int]:
    energy, bands_read = Counter[Span](), Counter[Span]()
    bands = len(band_registers(meter.registers, channel))
    for remainder in meter.remainders[channel]:
        advance = remainder.advance
        for span in remainder.gaps or [(advance.start, advance.end)]:
            energy[span] += remainder.between(*span, meter.timezone)
            bands_read[span] += bands if advance.register == channel else 1
    return {span: kwh for span, kwh in energy.items() if bands_read[span] == bands}
