"""Computes contracts' bills from the log at one position. Issuing and replay both come here."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby
from typing import NamedTuple

import msgspec
from msgspec import structs

from contador.adapters.log.store import LogView
from contador.application.billing.determinants import metered_use
from contador.application.billing.prior_usage import prior_bills
from contador.application.tariffs.catalogue import Tariffs
from contador.application.tariffs.indexes import supply_index
from contador.domain.billing.bills import Bill, Evidence
from contador.domain.billing.cycles import cycle_on
from contador.domain.contracts.accounts import Agreement, Contract
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.messages import Text, message
from contador.domain.core.periods import Period
from contador.domain.tariffs.revisions import INDEXES, TARIFFS
from contador.tariffs_rules.plan import Plan
from contador.tariffs_rules.pricing import price
from contador.tariffs_rules.proration import Cycle

_MOST_PLANS = 10_000


class BillRequest(NamedTuple):
    """A contract's bill for the days of `cycle` on which it was in force."""

    contract: Contract
    cycle: Period
    issued: date

    @property
    def period(self) -> Period:
        period = self.cycle.clip(self.contract.start, self.contract.until)
        if period is None:
            raise Invalid("billing.not_in_force", contract=self.contract.id, period=self.cycle)
        return period


class RatedBill(NamedTuple):
    bill: Bill
    evidence: Evidence


class _Pricing(NamedTuple):
    """The plans that price a request, and the positions of the tariff revisions behind them."""

    plans: list[Plan]
    revisions: list[int]


class Rater:
    """Computes bills in batches. It keeps tariffs and plans for as long as no tariff is revised."""

    def __init__(self) -> None:
        self._tariffs = Tariffs(None)
        self._revised: dict[str, int] = {}
        self._plans: dict[bytes, _Pricing] = {}

    def rate(
        self, log: LogView, requests: Sequence[BillRequest]
    ) -> list[RatedBill | ContadorError]:
        """Each request's bill, or the reason why it has none. One failure stops no other."""
        self._forget_if_revised(log)
        results: dict[int, RatedBill | ContadorError] = {}
        planned: dict[int, _Pricing] = {}
        for index, request in enumerate(requests):
            try:
                planned[index] = self._pricing(log, request)
            except ContadorError as error:
                results[index] = error
        supplies = [(requests[index].contract, pricing.plans) for index, pricing in planned.items()]
        uses, priors = metered_use(log, supplies), prior_bills(log, supplies)
        for (index, (plans, revisions)), use, prior in zip(
            planned.items(), uses, priors, strict=True
        ):
            try:
                if isinstance(use, ContadorError):
                    raise use
                contract, quantities = requests[index].contract, use.quantities
                if prior.usage:
                    quantities = [structs.replace(q, earlier=prior.usage) for q in quantities]
                bill = price(
                    list(zip(plans, quantities, strict=True)),
                    notes=use.notes + _first_bill_notes(contract, plans[0]),
                )
                evidence = Evidence(
                    list(contract.positions), revisions, use.positions, prior.positions
                )
                results[index] = RatedBill(bill, evidence)
            except ContadorError as error:
                results[index] = error
        return [results[index] for index in range(len(requests))]

    def _forget_if_revised(self, log: LogView) -> None:
        revised = log.heads(TARIFFS) | log.heads(INDEXES)
        if revised != self._revised or len(self._plans) > _MOST_PLANS:
            self._tariffs, self._revised, self._plans = Tariffs(log), revised, {}

    def _pricing(self, log: LogView, request: BillRequest) -> _Pricing:
        contract, cycle, issued = request
        agreements, timezone = contract.agreements_in(request.period), contract.timezone
        key = msgspec.msgpack.encode((agreements, timezone, cycle, issued))
        if key not in self._plans:
            plans, revisions = [], set()
            for code, run in groupby(agreements, key=_tariff_of):
                tariff = self._tariffs.logged(code)
                plans += tariff.plans(list(run), cycle=cycle, issued=issued, timezone=timezone)
                revisions.update(tariff.positions)
            revisions.update(position for plan in plans for position in supply_index(log, plan))
            self._plans[key] = _Pricing(plans, sorted(revisions))
        return self._plans[key]


def _tariff_of(section: tuple[Period, Agreement]) -> str:
    _, agreement = section
    return agreement.tariff


def _first_bill_notes(contract: Contract, plan: Plan) -> list[Text]:
    """A contract's first day may be a move-in, or only the day on which its records begin."""
    days = plan.supply.period
    regular = isinstance(plan.supply.proration, Cycle)
    if regular and days.start == contract.start and days != cycle_on(contract, days.start):
        return [message("billing.office_note.first_days_regular")]
    return []
