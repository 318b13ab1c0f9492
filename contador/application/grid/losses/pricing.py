"""What a lost kWh is worth, from what a transformer's customers were last billed for theirs."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from msgspec import Struct

from contador.application.billing.bills import find_bills
from contador.application.billing.claims import recent_claims
from contador.application.core.services import ReadView
from contador.domain.core.money import ZERO, round_half_up
from contador.projections.contracts.accounts import contracts_of_meters

_PRICE_STEP = Decimal("0.000001")


class EnergyPrice(Struct, frozen=True):
    """What a kWh is worth. A price that the user gives has no currency."""

    per_kwh: Decimal
    currency: str | None = None


def billed_price(view: ReadView, meters: Sequence[str]) -> EnergyPrice | None:
    """The charges by the kWh on each contract's last bill, over the kWh that those billed."""
    served = view.ask(contracts_of_meters, meters).values()
    since = {contract.id: date.max for contracts in served for contract in contracts}
    claims = recent_claims(view.log, since, earlier=1).values()
    latest = [own.live[-1].number for own in claims if own.live]
    bills = [recorded.event.bill for recorded in find_bills(view.log, latest).values()]
    lines = (line for bill in bills for line in bill.lines)
    charged = sum((line.amount for line in lines if line.unit == "kWh" and line.amount > 0), ZERO)
    kwh = sum((part.quantities.amount("kwh") for bill in bills for part in bill.sections), ZERO)
    if not (charged and kwh) or len({bill.currency for bill in bills}) > 1:
        return None
    return EnergyPrice(round_half_up(charged / kwh, _PRICE_STEP), bills[0].currency)
