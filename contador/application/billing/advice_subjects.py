"""What advice is asked for: an account's contract over some months, or a case."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import LogView
from contador.application.billing.determinants import metered_use
from contador.application.contracts.accounts import load_accounts
from contador.application.metering.supply_points import SupplyPoint, used_in, whole_curve
from contador.application.tariffs.catalogue import Tariffs
from contador.application.tariffs.indexes import supply_index
from contador.domain.contracts.accounts import Agreement, Contract
from contador.domain.core.errors import ContadorError, Invalid, NotFound
from contador.domain.core.periods import Period, add_months
from contador.domain.metering.quantities import Quantities
from contador.tariffs_rules import cases
from contador.tariffs_rules.advice.power import MeasuredMonth
from contador.tariffs_rules.plan import Plan
from contador.tariffs_rules.prices import Layer


@dataclass(frozen=True, slots=True, kw_only=True)
class Subject:
    """Terms held over some billing periods, and a way to get their use for any tariff's plans."""

    tariffs: Tariffs
    agreement: Agreement
    timezone: str | None
    periods: list[Period]
    use: Callable[[list[Plan]], list[Quantities]]
    months: Callable[[list[Plan]], list[MeasuredMonth]]
    overrides: Sequence[Layer] = ()
    issued: date | None = None

    def plan(self, period: Period, agreement: Agreement | None = None) -> Plan:
        agreement = agreement or self.agreement
        return self.tariffs.tariff(agreement.tariff).plans(
            [(period, agreement)],
            cycle=period,
            issued=self.issued or period.until,
            timezone=self.timezone,
            overrides=self.overrides if agreement.tariff == self.agreement.tariff else (),
        )[-1]

    def plans(self, agreement: Agreement | None = None) -> list[Plan]:
        return [self.plan(period, agreement) for period in self.periods]


def subject_of_case(case: cases.Case | cases.MonthlyCase, log: LogView | None) -> Subject:
    tariffs = Tariffs(log)
    tariff, bills = tariffs.tariff(case.tariff), cases.bills_of(case)
    agreement, timezone, overrides = cases.stated(case, tariff.definition_on(bills[0][0].start))

    def use(plans: list[Plan]) -> list[Quantities]:
        pairs = zip(bills, plans, strict=True)
        return [
            cases.paper_quantities(usage, days, plan.definition) for (days, usage), plan in pairs
        ]

    def months(plans: list[Plan]) -> list[MeasuredMonth]:
        """Power is priced without the energy, so a month may leave that out."""
        return [
            MeasuredMonth(days, cases.paper_quantities({"kwh": {}} | usage, days, plan.definition))
            for (days, usage), plan in zip(bills, plans, strict=True)
        ]

    return Subject(
        tariffs=tariffs,
        agreement=agreement,
        timezone=timezone,
        periods=[period for period, _ in bills],
        use=use,
        months=months,
        overrides=overrides,
        issued=case.issued,
    )


def subject_of_account(
    log: LogView, account: str, period: Period, meter: str | None = None
) -> Subject:
    """The contract's terms on the period's last day, over its billing cycles from the first day."""
    contract = _contract(log, account, period, meter)
    days = period.clip(contract.start, contract.until) or period
    agreement = contract.agreement_on(days.last_day)
    every = int(agreement.terms.get("cycle_months", 1))
    if days.until > add_months(days.start, cases.MOST_MONTHS):
        raise Invalid(f"Advice covers at most {cases.MOST_MONTHS} months.", field="until")
    periods = days.cut(add_months(days.start, n) for n in range(every, cases.MOST_MONTHS, every))

    def use(plans: list[Plan]) -> list[Quantities]:
        for plan in plans:
            plan.reads |= {"kw"}
            supply_index(log, plan)
        [found] = metered_use(log, [(contract, plans)])
        if isinstance(found, ContadorError):
            raise found
        return found.quantities

    def months(plans: list[Plan]) -> list[MeasuredMonth]:
        place = SupplyPoint.of(linked_meters(log, [contract.meter]), contract, days)
        [used] = used_in(log, [place.spells])
        curve = whole_curve(place.spells, [each.curve for each in used], *place.span)
        if place.spells and not curve.gaps(*place.span):
            return [MeasuredMonth(each, curve) for each in periods]
        return [MeasuredMonth(*each) for each in zip(periods, use(plans), strict=True)]

    return Subject(
        tariffs=Tariffs(log),
        agreement=agreement,
        timezone=contract.timezone,
        periods=periods,
        use=use,
        months=months,
    )


def _contract(log: LogView, account: str, period: Period, meter: str | None) -> Contract:
    [found] = load_accounts(log, [account])
    if not found.exists:
        raise NotFound(f'There is no account "{account}".', field="account")
    held = [
        each
        for each in found.contracts.values()
        if period.clip(each.start, each.until) and meter in (None, each.meter)
    ]
    if not held:
        raise NotFound(f"Account {account} has no such contract from {period}.", field="account")
    if len(meters := {each.meter for each in held}) > 1:
        raise Invalid(f"Say which meter: {', '.join(sorted(meters))}.", field="meter")
    return max(held, key=lambda each: each.start)
