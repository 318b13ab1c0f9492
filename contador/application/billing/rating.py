"""Computes contracts' bills from the log at one position. Issuing and replay both come here."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby
from typing import NamedTuple

import msgspec
from msgspec import structs

from contador.adapters.log.store import LogView
from contador.application.billing.determinants import metered_use
from contador.application.billing.prior_usage import past_of
from contador.application.tariffs.catalogue import Tariffs
from contador.application.tariffs.indexes import supply_index
from contador.domain.billing.bills import Bill, Evidence
from contador.domain.billing.cycles import cycle_on
from contador.domain.contracts.accounts import Contract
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
            raise Invalid(f"Contract {self.contract.id} is not in force from {self.cycle}.")
        return period


class RatedBill(NamedTuple):
    bill: Bill
    evidence: Evidence


class Rater:
    """Keeps tariffs and plans from one batch to the next, while no tariff is revised."""

    def __init__(self) -> None:
        self._tariffs = Tariffs(None)
        self._revised: dict[str, int] = {}
        self._plans: dict[bytes, tuple[list[Plan], list[int]]] = {}

    def rate(self, log: LogView, jobs: Sequence[BillRequest]) -> list[RatedBill | ContadorError]:
        """Each job's bill, or the reason why it has none. One bad job does not stop the others."""
        self._look_at(log)
        results: dict[int, RatedBill | ContadorError] = {}
        planned = {}
        for index, job in enumerate(jobs):
            try:
                planned[index] = self._planned(log, job)
            except ContadorError as error:
                results[index] = error
        uses = metered_use(log, [(jobs[i].contract, plans) for i, (plans, _) in planned.items()])
        pasts = past_of(log, [(jobs[i].contract.id, plans) for i, (plans, _) in planned.items()])
        for (index, (plans, revisions)), use, past in zip(
            planned.items(), uses, pasts, strict=True
        ):
            try:
                if isinstance(use, ContadorError):
                    raise use
                quantities = use.quantities
                if past.earlier:
                    quantities = [structs.replace(q, earlier=past.earlier) for q in quantities]
                bill = price(
                    list(zip(plans, quantities, strict=True)),
                    notes=use.notes + _first_bill_notes(jobs[index], plans[0]),
                )
                contract = list(jobs[index].contract.positions)
                evidence = Evidence(contract, revisions, use.positions, past.positions)
                results[index] = RatedBill(bill, evidence)
            except ContadorError as error:
                results[index] = error
        return [results[index] for index in range(len(jobs))]

    def _look_at(self, log: LogView) -> None:
        revised = log.heads(TARIFFS) | log.heads(INDEXES)
        if revised != self._revised or len(self._plans) > _MOST_PLANS:
            self._tariffs, self._revised, self._plans = Tariffs(log), revised, {}

    def _planned(self, log: LogView, job: BillRequest) -> tuple[list[Plan], list[int]]:
        """The job's plans, and the positions of the revisions behind them."""
        agreements, timezone = job.contract.agreements_in(job.period), job.contract.timezone
        key = msgspec.msgpack.encode((agreements, timezone, job.cycle, job.issued))
        if key not in self._plans:
            plans, revisions = [], set()
            for code, run in groupby(agreements, key=lambda each: each[1].tariff):
                tariff = self._tariffs.logged(code)
                plans += tariff.plans(
                    list(run), cycle=job.cycle, issued=job.issued, timezone=timezone
                )
                revisions.update(tariff.positions)
            revisions.update(position for plan in plans for position in supply_index(log, plan))
            self._plans[key] = plans, sorted(revisions)
        return self._plans[key]


def _first_bill_notes(job: BillRequest, plan: Plan) -> list[Text]:
    """A contract's first day may be a move-in, or only the day on which its records begin."""
    contract, days = job.contract, plan.supply.period
    regular = isinstance(plan.supply.proration, Cycle)
    if regular and days.start == contract.start and days != cycle_on(contract, days.start):
        return [message("billing.office_note.first_days_regular")]
    return []
