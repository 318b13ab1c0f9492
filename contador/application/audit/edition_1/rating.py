"""Edition 1's bills: any change of terms or prices cut a section, which was priced alone."""

from collections.abc import Sequence
from decimal import localcontext
from itertools import groupby

from msgspec import structs

from contador.adapters.log.store import LogView
from contador.application.audit.edition_1.sources import measured_use
from contador.application.billing.determinants import metered_use
from contador.application.billing.rating import BillRequest, Rater
from contador.application.metering.sources import BillingDeterminants
from contador.application.metering.supply_points import SupplyPoint
from contador.domain.billing.bills import Bill
from contador.domain.contracts.accounts import Agreement, Contract
from contador.domain.core.errors import ContadorError
from contador.domain.core.messages import Text
from contador.domain.core.money import ARITHMETIC
from contador.domain.core.periods import Period, midnight
from contador.domain.metering.quantities import Quantities
from contador.domain.metering.service_periods import Meters, service_periods_on_from
from contador.tariffs_rules.plan import Plan
from contador.tariffs_rules.pricing import bill_of
from contador.tariffs_rules.tariff import AgreedDays, Tariff
from contador.tariffs_rules.worksheet import Worksheet, prior_usage


class FirstEditionRater(Rater):
    def _plans_on(
        self, tariff: Tariff, agreements: list[tuple[Period, Agreement]], request: BillRequest
    ) -> list[Plan]:
        runs = (list(run) for _, run in groupby(tariff.agreed_days(agreements), key=_not_prorated))
        cycle, issued, timezone = request.cycle, request.issued, request.contract.timezone
        return [tariff.plan(run, cycle=cycle, issued=issued, timezone=timezone) for run in runs]

    def _use(
        self, log: LogView, supplies: Sequence[tuple[Contract, list[Plan]]]
    ) -> list[BillingDeterminants | ContadorError]:
        with localcontext(ARITHMETIC):
            return metered_use(log, supplies, locate=_supply_point, measure=measured_use)

    def _price(self, sections: list[tuple[Plan, Quantities]], notes: list[Text]) -> Bill:
        plans, sheets = [plan for plan, _ in sections], list[Worksheet]()
        with localcontext(ARITHMETIC):
            for plan, usage in sections:
                if plan.look_back_months and sheets:
                    lines = [line for sheet in sheets for line in sheet.lines]
                    before = (
                        prior_usage(sheet.supply.tariff, sheet.usage, lines) for sheet in sheets
                    )
                    usage = structs.replace(
                        usage, earlier=[*usage.earlier, *(u for own in before for u in own)]
                    )
                sheets.append(Worksheet(plan.supply, usage, closes_bill=plan is plans[-1]))
                for charge in plan.charges:
                    charge.apply(sheets[-1])
            return bill_of(plans, sheets, notes)


def _supply_point(meters: Meters, contract: Contract, period: Period) -> SupplyPoint:
    """Exchanges were followed only forward, from the meter that the contract names."""
    history = service_periods_on_from(
        meters, contract.meter, midnight(contract.start, contract.timezone)
    )
    return SupplyPoint(contract, contract.timezone, period, history)


def _not_prorated(agreed: AgreedDays) -> object:
    definition = agreed.version.definition
    terms = definition.with_defaults(agreed.agreement.terms)
    fixed = {name: value for name, value in terms.items() if not definition.terms[name].prorated}
    return agreed.version, fixed, agreed.agreement.prices
