"""Notices a new meter that is read with no multiplier, where the one before it had one."""

from collections.abc import Sequence

from contador.adapters.log.meters import stored_registers
from contador.adapters.log.recent import earliest
from contador.adapters.log.store import LogView
from contador.application.metering.timelines import Stay, SupplyFacts
from contador.domain.core.messages import Message, message
from contador.domain.metering.service_periods import Meters

# It may really have none, so only the first bills after the exchange are doubted.
_DOUBTED_SECONDS = 62 * 86400


def dropped_multipliers(
    log: LogView, meters: Meters, facts: Sequence[SupplyFacts]
) -> list[list[Message]]:
    """For each supply point, what its bill should be listed for."""
    exchanged = [
        [(stay, old) for stay in own.stays if (old := _replaced(meters, own, stay))]
        for own in facts
    ]
    since = earliest((old, stay.whole.start) for own in exchanged for stay, old in own)
    registers = stored_registers(log, (meters[old] for old in since), since) if since else {}
    doubts: list[list[Message]] = [[] for _ in facts]
    for own, listed in zip(exchanged, doubts, strict=True):
        for stay, old in own:
            before = registers[old].during(0, stay.whole.start).readings
            if before and (multiplier := before[-1].scale.multiplier) != 1:
                listed.append(
                    message(
                        "metering.multiplier_dropped",
                        meter=stay.whole.meter,
                        old=old,
                        multiplier=multiplier,
                    )
                )
    return doubts


def _replaced(meters: Meters, facts: SupplyFacts, stay: Stay) -> str | None:
    """The meter that this one lately took the place of, if this one has no multiplier."""
    if facts.supply_point.span[0] > stay.whole.start + _DOUBTED_SECONDS:
        return None
    if {reading.scale.multiplier for reading in stay.registers.readings} != {1}:
        return None
    moves = meters[stay.whole.meter].installations
    return next((move.replaces for move in moves if move.at == stay.whole.start), None)
