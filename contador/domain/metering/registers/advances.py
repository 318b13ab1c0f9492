"""How far registers advanced from each reading to the next."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from contador.domain.core.money import ARITHMETIC, ONE
from contador.domain.metering.curves import to_millionths
from contador.domain.metering.registers.events import channel_of
from contador.domain.metering.registers.readings import Registers


class RegisterAdvance(NamedTuple):
    """A register's advance between two readings, in millionths. Either may be `estimated`.

    One that was divided by other registers' readings is `part_of` the time between its own.
    """

    register: str
    start: int
    end: int
    advance: int
    multiplier: Decimal = ONE
    estimated: bool = False
    part_of: tuple[int, int] | None = None


def advances_of(registers: Registers, name: str) -> list[RegisterAdvance]:
    """There is none across a fall, or a reset whose last value is not known."""
    return [
        RegisterAdvance(
            name,
            before.at,
            after.at,
            to_millionths(ARITHMETIC.subtract(after.total, before.total)),
            after.reading.scale.multiplier,
            before.reading.estimated or after.reading.estimated,
        )
        for before, after in pairwise(registers.register(name).points)
        if before.run == after.run and before.at < after.at
    ]


def band_registers(registers: Registers, channel: str) -> list[str]:
    return [name for name in registers.cumulative if channel_of(name) == channel != name]


def summed_bands(
    advances: Iterable[RegisterAdvance], names: Sequence[str]
) -> list[RegisterAdvance]:
    """One advance for all hours wherever all the bands were read together."""
    by_span: dict[tuple[int, int], list[RegisterAdvance]] = {}
    for advance in advances:
        by_span.setdefault((advance.start, advance.end), []).append(advance)
    return [
        bands[0]._replace(
            register=channel_of(bands[0].register), advance=sum(band.advance for band in bands)
        )
        for bands in by_span.values()
        if len(bands) == len(names)
    ]


def filled_in(
    wanted: list[RegisterAdvance], others: Iterable[RegisterAdvance]
) -> list[RegisterAdvance]:
    """The wanted ones, and then those of the others that share no time with any of them."""
    spans = {(advance.start, advance.end) for advance in wanted}
    return wanted + [
        other
        for other in others
        if (other.start, other.end) not in spans
        and not any(start < other.end and other.start < end for start, end in spans)
    ]


def measured_advances(
    registers: Registers, channel: str, start: int, end: int, *, by_band: bool
) -> list[RegisterAdvance]:
    """Those between two instants that rest on no estimate, so that a curve may be held to them.

    At any time they are each band's if wanted and read; else the all-hours register's, or the
    bands' sum. They come in the order of time.
    """
    names, whole = band_registers(registers, channel), advances_of(registers, channel)
    bands = [advance for name in names for advance in advances_of(registers, name)]
    advances = filled_in(bands, whole) if by_band else filled_in(whole, summed_bands(bands, names))
    return sorted(
        (a for a in advances if start <= a.start and a.end <= end and not a.estimated),
        key=attrgetter("start"),
    )
