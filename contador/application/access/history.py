"""Events as people read them."""

from typing import Any

import msgspec

from contador.adapters.log.store import History, LogView
from contador.adapters.wording import reader
from contador.domain.billing.bills import Billed
from contador.domain.contracts.accounts import ContractChanged, ContractOpened
from contador.domain.core.events import Event
from contador.domain.core.periods import instant, wall_clock
from contador.domain.metering.blocks import Block, unpack
from contador.domain.metering.readings import ReadingsEvent
from contador.domain.metering.registers.events import RegistersRead
from contador.domain.metering.validation.events import ReadingsEstimated
from contador.domain.tariffs.revisions import PricesRevised, TariffDefined

# Ciphertext and digests tell a reader nothing.
_OPAQUE = ("sealed_details", "fingerprint")


def evidence_of(log: LogView, issued: Billed) -> dict[str, History]:
    """The events that a bill was computed from, by the part that they played."""
    found = log.at(issued.evidence.positions)
    parts = msgspec.structs.asdict(issued.evidence)
    return {part: [found[each] for each in positions] for part, positions in parts.items()}


def gist(fact: Event) -> str:
    """What an event says, in a line."""
    match fact:
        case ReadingsEvent(block=block):
            curve = unpack(block)
            span = f"from {wall_clock(block.start)} until {wall_clock(block.end)}"
            return f"{fact.meter}: {curve.total():,f} kWh in {len(curve):,} intervals {span}"
        case RegistersRead():
            return f"{fact.meter} on {wall_clock(fact.at)}: {_listed(fact.values)}"
        case ReadingsEstimated(block=block):
            total = unpack(block).total()
            return f"{fact.meter}: {total:,f} kWh by {fact.rule} from {wall_clock(block.start)}"
        case ContractOpened(agreement=agreed) | ContractChanged(agreement=agreed):
            terms = _listed(agreed.terms | agreed.prices)
            return f"{fact.contract} on {agreed.tariff} from {fact.effective}. {terms}".strip()
        case TariffDefined():
            return f"The rules of {fact.tariff}" + f" from {fact.effective}" * bool(fact.effective)
        case PricesRevised(rows=[row]):
            return f"{fact.tariff} from {row.start}. {_listed(row.prices)}"
        case PricesRevised():
            return f"{len(fact.rows):,} rows of prices for {fact.tariff}"
        case Billed():
            return f"{fact.number} for {fact.bill.money}, from {fact.bill.period}"
    return _listed({k: v for k, v in event_data(fact).items() if isinstance(v, str | int)})


def _listed(values: dict[str, Any]) -> str:
    return ", ".join(
        f"{name} {'/'.join(map(str, value)) if isinstance(value, list) else value}"
        for name, value in values.items()
    )


def event_data(fact: Event) -> dict[str, Any]:
    """An event's fields as plain JSON values, with a block of readings as its totals."""
    fields = {
        name: _summary(value) if isinstance(value, Block) else value
        for name, value in msgspec.structs.asdict(fact).items()
        if name not in _OPAQUE
    }
    data: dict[str, Any] = reader().throughout(msgspec.json.decode(msgspec.json.encode(fields)))
    return data


def _summary(block: Block) -> dict[str, Any]:
    curve = unpack(block)
    totals = {name: curve.total(name) for name in curve.channels}
    span = {"from": instant(block.start), "until": instant(block.end)}
    return span | {"intervals": len(curve)} | totals
