"""Which stored readings an import states again."""

from collections.abc import Collection, Sequence

import numpy as np

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.restating import Restating
from contador.domain.core.events import Event, Recorded
from contador.domain.core.restatements import Part, Span, Subject, merged
from contador.domain.metering.blocks import Block
from contador.domain.metering.curves import ESTIMATED, KWH, MISSING
from contador.domain.metering.meters import MeterMoved
from contador.domain.metering.readings import Delivery, ReadingsCorrected, ReadingsEvent
from contador.domain.metering.registers.events import RegistersRead, registers_stream
from contador.domain.metering.registers.readings import Registers


def restating_intervals(uow: UnitOfWork) -> Restating:
    return Restating(uow, ReadingsEvent, statement=_intervals_of)


def restating_registers(uow: UnitOfWork) -> Restating:
    """A move is among the kinds so that no import is taken for a mere repeat of one."""
    return Restating(uow, RegistersRead, MeterMoved)


def restate_intervals(
    log: LogView, restating: Restating, delivery: Delivery, positions: Sequence[int]
) -> None:
    """`positions` are those of the events between the delivery's first interval and its last."""
    curve = delivery.curve
    breaks = np.flatnonzero(curve.start[1:] != curve.end[:-1]).tolist()
    firsts, lasts = [0, *(row + 1 for row in breaks)], [*breaks, -1]
    spans = tuple(zip(curve.start[firsts].tolist(), curve.end[lasts].tolist(), strict=True))
    if breaks and len(positions) > 1:
        positions = [
            position
            for position, recorded in log.at(positions).items()
            if isinstance(fact := recorded.event, ReadingsEvent)
            and any(fact.block.touches(*span) for span in spans)
        ]
    names = sorted(
        name
        for name, values in curve.channels.items()
        if name == KWH or (name != ESTIMATED and values.max() != MISSING)
    )
    restating.add_intervals(delivery.meter, Part(spans, tuple(names)), positions)


def restate_reading(
    log: LogView,
    restating: Restating,
    registers: Registers,
    key: tuple[int, bool],
    names: Collection[str],
    *,
    estimated: bool,
) -> None:
    """Several imports may each have given some registers of a reading, so `names` tell which."""
    standing, position = registers.standing[key]
    if standing.estimated == estimated and standing.values.keys() == set(names):
        restating.add(position)
        return
    versions = [
        (recorded.position, fact)
        for recorded in log.stream(registers_stream(registers.meter))
        if isinstance(fact := recorded.event, RegistersRead)
        and (fact.key, fact.estimated) == (key, estimated)
    ]
    while versions:
        position, fact = versions.pop()
        before = versions[-1][1].values if versions else {}
        given = {name for name, value in fact.values.items() if before.get(name) != value}
        if given <= set(names):
            restating.add(position)
            return
        if shared := given.intersection(names):
            restating.add(position, Part(names=tuple(sorted(shared))))
            return


def spans_of(block: Block) -> tuple[Span, ...]:
    return merged((start, start + seconds * count) for start, seconds, count in block.runs)


def _intervals_of(recorded: Recorded[Event]) -> tuple[Subject, Part]:
    fact = recorded.event
    assert isinstance(fact, ReadingsEvent)
    # A correction also carries the stored channels that its import did not give.
    names = {KWH} if isinstance(fact, ReadingsCorrected) else fact.block.columns.keys()
    return fact.meter, Part(spans_of(fact.block), tuple(names - {ESTIMATED}))
