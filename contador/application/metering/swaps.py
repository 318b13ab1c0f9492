"""Swaps two crossed meters. Their readings stay with them, and their supply points change."""

from msgspec import structs

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.contracts.batch import ContractBatch
from contador.application.contracts.results import Amendment
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.domain.contracts.accounts import account_of
from contador.domain.core.errors import Conflict
from contador.domain.core.events import CommandMeta
from contador.domain.core.messages import Message, message
from contador.domain.core.names import identifier
from contador.domain.core.periods import wall_clock
from contador.domain.metering.registers.events import (
    RegistersEvent,
    RegistersRead,
    RegistersWithdrawn,
    registers_stream,
)
from contador.domain.metering.swaps import CrossedMeter, check_swappable


def swap_meters(
    services: Services, meta: CommandMeta, meter: str, other: str
) -> CommandResult[Amendment]:
    names = {"meter": identifier(meter, field="meter"), "other": identifier(other, field="other")}

    def decide(uow: UnitOfWork) -> Amendment:
        batch = ContractBatch(uow, services.vault)
        known = [batch.assignments.known(name, field=field) for field, name in names.items()]
        first, second = (CrossedMeter.of(batch.assignments.meters, meter) for meter in known)
        check_swappable(first, second)
        _trade_exchanges(uow, batch, first, second)
        for side, opposite in ((first, second), (second, first)):
            for held in side.onward.contracts:
                contract = batch.contract(held.contract)
                batch.change_meter(contract, opposite.meter_for(contract))
        served = (held.contract for side in (first, second) for held in side.point.contracts)
        accounts = list(dict.fromkeys(map(account_of, served)))
        return structs.replace(batch.finish(), accounts=accounts)

    return execute(services, meta, decide, returns=Amendment, content=lambda: ("swap", names))


def _trade_exchanges(
    uow: UnitOfWork, batch: ContractBatch, first: CrossedMeter, second: CrossedMeter
) -> None:
    """If exchanges brought them, each becomes the meter that was fitted at the other's visit."""
    for side, opposite in ((first, second), (second, first)):
        own, visit = side.stint.exchange, opposite.stint.exchange
        if not (own and visit and visit.replaces):
            return
        batch.assignments.record(side.take_over(visit, batch.assignments.meters[visit.replaces]))
        batch.notices.append(
            message(
                "metering.swap.now_replaces",
                meter=side.meter.id,
                replaced=visit.replaces,
                at=wall_clock(visit.at, side.timezone),
            )
        )
        if own.at != visit.at:
            uow.add(*_first_readings_moved(uow, side, own.at, visit.at))
        if own.at < visit.at:
            batch.notices += _of_use_left_out(uow, side, own.at, visit.at)


def _first_readings_moved(
    log: LogView, side: CrossedMeter, fitted: int, at: int
) -> list[RegistersEvent]:
    """What a meter showed as it was fitted goes with it to the other visit's time."""
    facts = (recorded.event for recorded in log.stream(registers_stream(side.meter.id)))
    latest = {fact.key: fact for fact in facts if isinstance(fact, RegistersEvent)}
    events: list[RegistersEvent] = []
    for read in latest.values():
        if not isinstance(read, RegistersRead) or read.estimated:
            continue
        if read.at == fitted:
            withdrawn = RegistersWithdrawn(meter=read.meter, at=fitted, restart=read.restart)
            events += [withdrawn, structs.replace(read, at=at)]
        elif fitted < read.at <= at:
            raise Conflict(
                "metering.swap.read_before_visit",
                meter=read.meter,
                read=wall_clock(read.at, side.timezone),
                at=wall_clock(at, side.timezone),
                field="meter",
            )
    return events


def _of_use_left_out(log: LogView, side: CrossedMeter, fitted: int, at: int) -> list[Message]:
    [(curve, _)] = stored_curves(log, [CurveRequest(side.meter.id, fitted, at)])
    earlier = curve[curve.end <= at]
    if not (len(earlier) and (kwh := earlier.total())):
        return []
    when = wall_clock(at, side.timezone)
    return [message("metering.swap.use_left_out", meter=side.meter.id, kwh=kwh, at=when)]
