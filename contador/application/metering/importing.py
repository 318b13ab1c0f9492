"""Records a file of readings, and says what it held."""

from collections.abc import Callable, Iterator
from datetime import datetime
from decimal import Decimal

from msgspec import Struct, structs

from contador.adapters.files.readings import ReadingsFile
from contador.application.core.commands import CommandResult
from contador.application.core.services import Services
from contador.application.metering.readings import KnownMeters, ReadingsTally, record_readings
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import instant
from contador.domain.metering.curves import ESTIMATED, EXPORT_KWH, KVARH, KWH, from_millionths
from contador.domain.metering.readings import Delivery

METERS_OUTLINED = 20


class Outline(Struct, rename={"start": "from", "end": "until"}):
    """What a file holds for one meter, in the time zone that it was read in."""

    meter: str
    start: datetime
    end: datetime
    intervals: int
    estimated: int
    gaps: int
    kwh: Decimal | None
    kvarh: Decimal | None
    export_kwh: Decimal | None

    @classmethod
    def of(cls, delivery: Delivery) -> "Outline":
        curve = delivery.curve
        return cls(
            delivery.meter,
            instant(curve.start[0], delivery.timezone),
            instant(curve.end[-1], delivery.timezone),
            len(curve),
            int((curve.channel(ESTIMATED) == 1).sum()),
            int((curve.start[1:] != curve.end[:-1]).sum()),
            *(curve.total(name) for name in (KWH, KVARH, EXPORT_KWH)),
        )


class FileRecorded(ReadingsTally):
    """`kwh` is all that the file holds, stored before or not."""

    layouts: list[str] = []
    kwh: Decimal = Decimal(0)
    first_meters: list[Outline] = []


def record_file(
    services: Services,
    meta: CommandMeta,
    file: ReadingsFile,
    *,
    may_correct: bool = True,
    require_meter: Callable[[str], None] = lambda meter: None,
) -> CommandResult[FileRecorded]:
    held = FileRecorded(layouts=list(dict.fromkeys(form.layout for form in file.forms)))

    def deliveries(known: KnownMeters) -> Iterator[Delivery]:
        held.first_meters, millionths = [], 0
        for delivery in file.deliveries(known):
            require_meter(delivery.meter)
            millionths += int(delivery.curve.channels[KWH].sum())
            if len(held.first_meters) < METERS_OUTLINED:
                held.first_meters.append(Outline.of(delivery))
            yield delivery
        held.kwh = from_millionths(millionths)

    done = record_readings(services, meta, deliveries, may_correct=may_correct)
    return CommandResult(structs.replace(held, **structs.asdict(done.result)), done.position)
