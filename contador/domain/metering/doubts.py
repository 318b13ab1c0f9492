"""What looks wrong in readings that are recorded all the same."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from decimal import Decimal
from itertools import pairwise

from contador.domain.core.messages import Message, message
from contador.domain.core.money import ARITHMETIC, ZERO, round_half_up, trimmed
from contador.domain.core.periods import wall_clock
from contador.domain.metering.curves import KVAH, KWH, Curve
from contador.domain.metering.meters import Meter, MeterInstalled, MeterRemoved
from contador.domain.metering.registers.counting import RegisterTotal
from contador.domain.metering.registers.events import Scale, band_of, channel_of
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.registers.stays import around

_NEVER = 2**62
_TENTH = Decimal("0.1")
# Whether a step from one instant to another is worth a word.
_Wanted = Callable[[int, int], bool]


def register_doubts(meter: Meter, registers: Registers, new: Collection[int]) -> list[Message]:
    """The doubts that readings at some instants raise, with the readings on either side."""

    def is_new(start: int, end: int) -> bool:
        return start in new or end in new

    if not new:
        return []
    if not meter.moves:
        registers = around(registers, min(new) - 1, max(new) + 1)
    falls = [
        registers.describe(name, fall)
        for name in registers.cumulative
        for fall in registers.register(name).falls
        if is_new(fall.before.at, fall.reading.at)
    ]
    return [
        *falls,
        *_rollovers(registers, is_new),
        *_leaps(registers, is_new),
        *advances_while_removed(meter, registers, is_new),
    ]


def advances_while_removed(meter: Meter, registers: Registers, wanted: _Wanted) -> list[Message]:
    """All that each register advanced since a removal, if any step of that is wanted."""
    doubts = []
    for removed, until in removals(meter):
        for name in registers.cumulative:
            steps = {
                (before.at, after.at): used
                for before, after, used in _steps(registers, name)
                if used and removed <= before.at < after.at <= until
            }
            if any(wanted(*step) for step in steps):
                doubt = message(
                    "metering.advances_while_removed",
                    register=name,
                    meter=meter.id,
                    advance=trimmed(sum(steps.values(), ZERO)),
                    at=registers.when(max(end for _, end in steps)),
                    removed=registers.when(removed),
                )
                doubts.append(doubt)
    return doubts


def use_while_removed(meter: Meter, curve: Curve) -> list[Message]:
    """The interval in which a meter was removed or put back is not held against it."""
    doubts = []
    for removed, until in removals(meter):
        used = curve[(curve.start >= removed) & (curve.end <= until) & (curve.channels[KWH] > 0)]
        if len(used):
            doubt = message(
                "metering.use_while_removed",
                meter=meter.id,
                kwh=used.total(),
                start=wall_clock(used.start[0], meter.timezone),
                removed=wall_clock(removed, meter.timezone),
            )
            doubts.append(doubt)
    return doubts


def removals(meter: Meter) -> list[tuple[int, int]]:
    """From each removal of a meter until it was installed again, if it was."""
    installed = [move.at for move in meter.moves if isinstance(move, MeterInstalled)]
    return [
        (move.at, min((at for at in installed if at > move.at), default=_NEVER))
        for move in meter.moves
        if isinstance(move, MeterRemoved)
    ]


def supply_kw(scale: Scale) -> Decimal | None:
    return scale.max_kw or scale.contracted_kw


def most_kwh(kw: Decimal, seconds: int) -> Decimal:
    """All that a supply can draw in some time."""
    return trimmed(round_half_up(ARITHMETIC.divide(ARITHMETIC.multiply(kw, seconds), 3600), _TENTH))


def duration(seconds: int) -> Message:
    if seconds >= 2 * 86400:
        return message("metering.days", count=round(seconds / 86400))
    if seconds >= 2 * 3600:
        return message("metering.hours", count=round(seconds / 3600))
    return message("metering.minutes", count=max(round(seconds / 60), 1))


def _steps(
    registers: Registers, name: str
) -> Iterator[tuple[RegisterTotal, RegisterTotal, Decimal]]:
    """Each reading of a register with the next one, and the use between them."""
    for before, after in pairwise(registers.register(name).points):
        if before.run == after.run and not after.reading.restart:
            yield before, after, trimmed(ARITHMETIC.subtract(after.total, before.total))


def _rollovers(registers: Registers, wanted: _Wanted) -> Iterator[Message]:
    for name in registers.cumulative:
        for before, after, used in _steps(registers, name):
            if after.rolled_over and wanted(before.at, after.at):
                yield message(
                    "metering.taken_as_rollover",
                    register=name,
                    meter=registers.meter,
                    value=after.reading.value,
                    at=registers.when(after.at),
                    previous=before.reading.value,
                    previous_at=registers.when(before.at),
                    used=used,
                    unit=_unit(name),
                )


def _leaps(registers: Registers, wanted: _Wanted) -> Iterator[Message]:
    """The bands share one supply, so their advances are added up."""
    spans: defaultdict[tuple[int, int], dict[str, Decimal]] = defaultdict(dict)
    scales: dict[int, Scale] = {}
    for name in registers.cumulative:
        for before, after, used in _steps(registers, name) if channel_of(name) == KWH else ():
            if wanted(before.at, after.at):
                spans[before.at, after.at][name] = used
                scales |= {before.at: before.reading.scale, after.at: after.reading.scale}
    for (start, end), by_register in sorted(spans.items()):
        bands = [used for name, used in by_register.items() if band_of(name)]
        kwh = max(by_register.get(KWH, ZERO), sum(bands, ZERO))
        kw = max(supply_kw(scales[at]) or ZERO for at in (start, end))
        # A dial that is read in whole units may show one more than was used.
        if kw and kwh > most_kwh(kw, end - start) + scales[end].multiplier:
            yield message(
                "metering.advance_beyond_supply",
                meter=registers.meter,
                kwh=trimmed(kwh),
                duration=duration(end - start),
                at=registers.when(end),
                kw=kw,
                most=most_kwh(kw, end - start),
            )


def _unit(register: str) -> str:
    channel = channel_of(register)
    return "kWh" if channel.endswith(KWH) else "kVAh" if channel == KVAH else "kVArh"
