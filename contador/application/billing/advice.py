"""Advice on contracted power, on the power factor and on the choice of tariff."""

from collections.abc import Sequence
from decimal import Decimal
from math import ceil

from msgspec import Struct, structs

from contador.application.billing.advice_subjects import Subject
from contador.domain.contracts.accounts import Agreement
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.money import ARITHMETIC, ZERO
from contador.domain.core.periods import Period
from contador.domain.metering.quantities import Quantities
from contador.domain.tariffs.revisions import market_of
from contador.tariffs_rules.advice.power import WATT, PowerAdvice, best_power
from contador.tariffs_rules.advice.power_factor import PowerFactorAdvice, power_factor_advice
from contador.tariffs_rules.charges.power import CONTRACTED_KW
from contador.tariffs_rules.definition import Definition
from contador.tariffs_rules.plan import Plan
from contador.tariffs_rules.pricing import price
from contador.tariffs_rules.terms import TIMEZONE
from contador.tariffs_rules.worksheet import as_earlier


class Option(Struct, frozen=True, kw_only=True):
    """A tariff's total for the same use, taxes included, or else why it has none."""

    tariff: str
    name: str
    current: bool
    eligible: bool
    total: Decimal | None = None
    saving: Decimal | None = None
    notes: list[str] = []


class TariffAdvice(Struct, frozen=True):
    period: Period
    currency: str
    options: list[Option]


def advise_power(subject: Subject, step: Decimal = WATT) -> PowerAdvice:
    def planner(period: Period, kw: Sequence[Decimal] | None) -> Plan:
        terms = subject.agreement.terms | ({CONTRACTED_KW: list(kw)} if kw else {})
        # The price of energy has no bearing on this, so its index need not be known.
        terms.pop("price_index", None)
        return subject.plan(period, structs.replace(subject.agreement, terms=terms))

    return best_power(
        subject.months([planner(each, None) for each in subject.periods]), planner, step
    )


def advise_power_factor(subject: Subject) -> PowerFactorAdvice:
    plans = subject.plans()
    return power_factor_advice(plans, subject.use(plans))


def advise_tariff(subject: Subject) -> TariffAdvice:
    """Every tariff for the same kind of supply, cheapest first."""
    plans = subject.plans()
    own, use = plans[-1].definition, subject.use(plans)
    total, notes = _total(plans, use)
    peak_kw = max((each.amount("kw") for each in use if each.has("kw")), default=None)
    options = [
        Option(
            tariff=own.code,
            name=own.name,
            current=True,
            eligible=True,
            total=total,
            saving=total - total,
            notes=notes,
        )
    ]
    for tariff in subject.tariffs.members(market_of(own.code)):
        other = tariff.definition_on()
        if (
            other.code != own.code
            and other.currency == own.currency
            and set(own.serves[:1]) & set(other.serves)
        ):
            options.append(_option(subject, own, other, total, peak_kw))
    options.sort(key=lambda each: (each.total is None, not each.eligible, each.total or ZERO))
    return TariffAdvice(
        Period(subject.periods[0].start, subject.periods[-1].until), own.currency, options
    )


def _option(
    subject: Subject, own: Definition, other: Definition, present: Decimal, peak_kw: Decimal | None
) -> Option:
    option = Option(tariff=other.code, name=other.name, current=False, eligible=True)
    terms, prices, notes = other.carried(subject.agreement.terms), subject.agreement.prices, []
    # A limit on the contracted demand binds the demand that was really reached too.
    judged = dict(terms)
    if peak_kw and CONTRACTED_KW in other.terms and other.terms[CONTRACTED_KW].type == "number":
        judged[CONTRACTED_KW] = max(ceil(peak_kw), Decimal(terms.get(CONTRACTED_KW, 0)))
    try:
        other.accept(judged | {TIMEZONE: subject.timezone})
    except Invalid as error:
        return structs.replace(option, eligible=False, notes=[str(error)])
    if other.bands != own.bands or not set(prices) <= set(other.price_names()):
        prices = {}
    if (subject.agreement.prices and not prices) or subject.overrides:
        notes.append("It is priced without the prices that were given for the present tariff.")
    try:
        plans = subject.plans(Agreement(other.code, terms, prices))
        total, more = _total(plans, subject.use(plans))
    except ContadorError as error:
        return structs.replace(option, notes=[str(error)])
    return structs.replace(
        option, total=total, saving=ARITHMETIC.subtract(present, total), notes=notes + more
    )


def _total(plans: Sequence[Plan], use: Sequence[Quantities]) -> tuple[Decimal, list[str]]:
    total, earlier = ZERO, list(use[0].earlier)
    notes: list[str] = []
    for plan, quantities in zip(plans, use, strict=True):
        bill = price([(plan, structs.replace(quantities, earlier=earlier))])
        earlier = earlier + as_earlier(plan.supply.tariff, quantities, bill.lines)
        total, notes = ARITHMETIC.add(total, bill.total), notes + bill.notes
    return total, list(dict.fromkeys(notes))
