"""Contracts' schedules, with the reading days of those that are billed from reading to reading."""

from collections.abc import Iterable
from datetime import date

from contador.adapters.log.meters import linked_meters, stored_registers
from contador.adapters.log.store import LogView
from contador.domain.billing.cycles import Schedule, follows_readings
from contador.domain.contracts.accounts import Contract
from contador.domain.core.periods import midnight
from contador.domain.metering.curves import KWH
from contador.domain.metering.registers.counting import nearest_midnight
from contador.domain.metering.registers.events import channel_of
from contador.domain.metering.registers.stays import during_stay
from contador.domain.metering.service_periods import service_periods_from


def schedules_of(log: LogView, contracts: Iterable[Contract]) -> dict[str, Schedule]:
    contracts = list(contracts)
    read_on = _reading_days(log, [contract for contract in contracts if follows_readings(contract)])
    return {contract.id: Schedule(contract, read_on.get(contract.id, ())) for contract in contracts}


def _reading_days(log: LogView, contracts: list[Contract]) -> dict[str, list[date]]:
    """Those of real readings that count. An exchange is not the reader's visit."""
    if not contracts:
        return {}
    meters = linked_meters(log, (contract.meter for contract in contracts))
    registers, days = stored_registers(log, meters.values()), {}
    for contract in contracts:
        since, instants = midnight(contract.start, contract.timezone), set[int]()
        for stay in service_periods_from(meters, contract.meter, since):
            own = during_stay(registers[stay.meter], stay)
            energy = (own.register(name) for name in own.cumulative if channel_of(name) == KWH)
            instants.update(
                p.at
                for register in energy
                for p in register.real_points
                if stay.start < p.at < stay.end
            )
        days[contract.id] = sorted({nearest_midnight(at, contract.timezone) for at in instants})
    return days
