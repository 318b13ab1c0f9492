"""Reads a file of readings with no database."""

from datetime import datetime

from contador.adapters.files.readings import ReadingOptions, open_readings
from contador.adapters.files.text import Spelling
from contador.domain.metering.curves import MISSING
from tests.support.messages import english


class NoMeters:
    def timezones(self, meters):
        return {}

    def interval_seconds(self, meter, near):
        return None


def read(folder, content, spelling=None, **options):
    """Each meter's curve, and the notices in English."""
    path = folder / "file"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with open_readings(path, ReadingOptions(**options), spelling or Spelling()) as file:
        curves = {delivery.meter: delivery.curve for delivery in file.deliveries(NoMeters())}
    return curves, english(file.notices)


def intervals(folder, content, channel="kwh", **options):
    """One meter's (start, seconds, thousandths)."""
    [curve] = read(folder, content, **options)[0].values()
    values = [None if n == MISSING else n / 1000 for n in curve.channel(channel).tolist()]
    return list(zip(curve.start.tolist(), (curve.end - curve.start).tolist(), values, strict=True))


def run_of(start, seconds, values):
    first = int(datetime.fromisoformat(start).timestamp())
    return [(first + n * seconds, seconds, value) for n, value in enumerate(values)]
