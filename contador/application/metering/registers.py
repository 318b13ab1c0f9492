"""Records register readings: all of a batch, or none of it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal

from msgspec import Struct, structs

from contador.adapters.log.meters import linked_meters, stored_registers
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.domain.contracts.accounts import Account, Contract, account_of, account_stream
from contador.domain.core.errors import Forbidden, Invalid, NotFound, ReasonRequired, blaming
from contador.domain.core.events import CommandMeta
from contador.domain.core.messages import Text
from contador.domain.core.money import number
from contador.domain.core.names import identifier
from contador.domain.core.periods import instant, wall_clock
from contador.domain.metering.meters import Meter
from contador.domain.metering.registers.events import RegistersWithdrawn
from contador.domain.metering.registers.readings import Registers, StatedReading
from contador.domain.metering.service_periods import Meters, own_service

_METERS_AT_ONCE = 500
# Clocks disagree, and a day may be stated in a zone that is ahead.
_AHEAD_SECONDS = 86400


class RegistersTally(Struct):
    """Counts of meters and then of readings, and what was recorded but looks wrong."""

    meters: int = 0
    recorded: int = 0
    corrected: int = 0
    unchanged: int = 0
    warnings: list[Text] = []


def record_registers(
    services: Services,
    meta: CommandMeta,
    readings: Sequence[StatedReading],
    *,
    may_correct: bool = True,
) -> CommandResult[RegistersTally]:
    def decide(uow: UnitOfWork) -> RegistersTally:
        return add_readings(uow, readings, may_correct=may_correct)

    return execute(
        services, meta, decide, returns=RegistersTally, content=lambda: ("registers", readings)
    )


def add_readings(
    uow: UnitOfWork, readings: Sequence[StatedReading], *, may_correct: bool = True
) -> RegistersTally:
    """The same, as a part of another command. A refusal's `row` is an index of `readings`."""
    by_meter: dict[str, list[tuple[int | None, StatedReading]]] = {}
    for row, reading in enumerate(readings):
        with blaming(row=row):
            if not reading.values:
                raise Invalid("metering.reading_without_values", field="values")
            by_meter.setdefault(identifier(reading.meter, field="meter"), []).append((row, reading))
    tally, ids = RegistersTally(), list(by_meter)
    for first in range(0, len(ids), _METERS_AT_ONCE):
        batch = {meter: by_meter[meter] for meter in ids[first : first + _METERS_AT_ONCE]}
        meters = linked_meters(uow, batch)
        uow.add(*(fact for meter in batch for fact in meters[meter].register()))
        take_readings(uow, meters, batch, tally, may_correct=may_correct)
    return tally


def take_readings(
    uow: UnitOfWork,
    meters: Meters,
    offered: Mapping[str, list[tuple[int | None, StatedReading]]],
    tally: RegistersTally,
    *,
    may_correct: bool,
) -> None:
    stored = stored_registers(uow, (meters[meter] for meter in offered))
    contracted = _contracted_kw(uow.unguarded, meters, offered)
    for meter, rows in offered.items():
        registers = stored[meter]
        for row, reading in rows:
            with blaming(row=row):
                check_past(uow, reading.at, registers.timezone)
        events = registers.record(rows, reason=uow.meta.reason)
        corrected = sum(corrects for _, corrects in events)
        if corrected and not may_correct:
            raise Forbidden("metering.may_not_correct")
        for fact, _ in events:
            scale = structs.replace(fact.scale, contracted_kw=contracted(meter, fact.at))
            fact = structs.replace(fact, scale=scale)
            registers.apply(fact)
            uow.add(fact)
        tally.meters += 1
        tally.recorded += len(events) - corrected
        tally.corrected += corrected
        tally.unchanged += len({(reading.at, reading.restart) for _, reading in rows}) - len(events)
        new = {fact.at for fact, _ in events}
        tally.warnings += [
            registers.describe(name, fall)
            for name in registers.cumulative
            for fall in registers.register(name).falls
            if fall.reading.at in new or fall.before.at in new
        ]


def withdraw_reading(
    services: Services, meta: CommandMeta, meter: str, at: int
) -> CommandResult[int]:
    """Take back what was read at an instant. The result is the number of readings."""

    def decide(uow: UnitOfWork) -> int:
        if not meta.reason:
            raise ReasonRequired("metering.withdrawal_needs_reason", field="reason")
        registers = registers_of(uow, meter)
        if not (facts := withdrawals(registers, at)):
            raise NotFound(
                "metering.no_reading", meter=registers.meter, at=registers.when(at), field="at"
            )
        uow.add(*facts)
        return len(facts)

    return execute(services, meta, decide, returns=int, content=lambda: ("withdraw", meter, at))


def withdrawals(registers: Registers, at: int) -> list[RegistersWithdrawn]:
    return [
        RegistersWithdrawn(meter=registers.meter, at=at, restart=reading.restart)
        for reading in registers.readings
        if reading.at == at
    ]


def known_meter(meters: Meters, meter: str) -> Meter:
    if not meters[meter].exists:
        raise NotFound("core.no_meter", meter=meter, field="meter")
    return meters[meter]


def registers_of(log: LogView, meter: str) -> Registers:
    meter = identifier(meter, field="meter")
    return stored_registers(log, [known_meter(linked_meters(log, [meter]), meter)])[meter]


def check_past(log: LogView, at: int, timezone: str | None) -> None:
    if at > log.log.clock().timestamp() + _AHEAD_SECONDS:
        raise Invalid("metering.still_to_come", at=wall_clock(at, timezone), field="at")


def load_contracts(log: LogView, ids: Iterable[str]) -> dict[str, Contract]:
    accounts = {account_stream(account): account for account in map(account_of, ids)}
    histories = log.streams(accounts)
    loaded = (Account.of(account, histories[stream]) for stream, account in accounts.items())
    return {contract.id: contract for account in loaded for contract in account.contracts.values()}


def _contracted_kw(
    log: LogView, meters: Meters, ids: Iterable[str]
) -> Callable[[str, int], Decimal | None]:
    """Looks up the highest power contracted for what a meter served at an instant."""
    served = {meter: own_service(meters, meter) for meter in ids}
    contracts = load_contracts(log, (held.contract for own in served.values() for held, _ in own))

    def look_up(meter: str, at: int) -> Decimal | None:
        for held, service in served[meter]:
            if service.start < at <= service.end:
                day = instant(at - 1, held.timezone).date()
                kw = contracts[held.contract].agreement_on(day).terms.get("contracted_kw")
                return max(map(number, kw if isinstance(kw, list) else [kw])) if kw else None
        return None

    return look_up
