"""Advice on contracted power, on the power factor and on the choice of tariff."""

from collections.abc import Sequence
from decimal import Decimal
from math import ceil

from msgspec import Struct, structs

from contador.application.billing.advice_subjects import AdviceSubject
from contador.domain.contracts.accounts import Agreement
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.messages import Text, message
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
from contador.tariffs_rules.worksheet import prior_usage


class TariffOption(Struct, frozen=True, kw_only=True):
    """A tariff's total for the same use, taxes included, or else why it has none."""

    tariff: str
    name: str
    current: bool
    eligible: bool
    total: Decimal | None = None
    saving: Decimal | None = None
    notes: list[Text] = []


class TariffAdvice(Struct, frozen=True):
    period: Period
    currency: str
    options: list[TariffOption]


def advise_power(subject: AdviceSubject, step: Decimal = WATT) -> PowerAdvice:
    def planner(period: Period, kw: Sequence[Decimal] | None) -> Plan:
        terms = subject.agreement.terms | ({CONTRACTED_KW: list(kw)} if kw else {})
        # The price of energy has no bearing on this, so its index need not be known.
        terms.pop("price_index", None)
        return subject.plan(period, structs.replace(subject.agreement, terms=terms))

    return best_power(
        subject.months([planner(period, None) for period in subject.periods]), planner, step
    )


def advise_power_factor(subject: AdviceSubject) -> PowerFactorAdvice:
    plans = subject.plans()
    return power_factor_advice(plans, subject.use(plans))


def advise_tariff(subject: AdviceSubject) -> TariffAdvice:
    """Every tariff for the same kind of supply, cheapest first."""
    plans = subject.plans()
    own, use = plans[-1].definition, subject.use(plans)
    total, notes = _total_and_notes(plans, use)
    peak_kw = max((month.amount("kw") for month in use if month.has("kw")), default=None)
    options = [
        TariffOption(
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
        serves_same_supply = bool(own.serves) and own.serves[0] in other.serves
        if other.code != own.code and other.currency == own.currency and serves_same_supply:
            options.append(_option_on(subject, own, other, total, peak_kw))
    options.sort(
        key=lambda option: (option.total is None, not option.eligible, option.total or ZERO)
    )
    return TariffAdvice(
        Period(subject.periods[0].start, subject.periods[-1].until), own.currency, options
    )


def _option_on(
    subject: AdviceSubject,
    own: Definition,
    other: Definition,
    present: Decimal,
    peak_kw: Decimal | None,
) -> TariffOption:
    option = TariffOption(tariff=other.code, name=other.name, current=False, eligible=True)
    terms, prices = other.carried(subject.agreement.terms), subject.agreement.prices
    notes: list[Text] = []
    # A limit on the contracted demand binds the demand that was really reached too.
    judged = dict(terms)
    if peak_kw and CONTRACTED_KW in other.terms and other.terms[CONTRACTED_KW].type == "number":
        judged[CONTRACTED_KW] = max(ceil(peak_kw), Decimal(terms.get(CONTRACTED_KW, 0)))
    try:
        other.accept(judged | {TIMEZONE: subject.timezone})
    except Invalid as error:
        return structs.replace(option, eligible=False, notes=[error.message])
    if other.bands != own.bands or not set(prices) <= set(other.price_names()):
        prices = {}
    if (subject.agreement.prices and not prices) or subject.overrides:
        notes.append(message("billing.priced_without_own_prices"))
    try:
        plans = subject.plans(Agreement(other.code, terms, prices))
        total, more = _total_and_notes(plans, subject.use(plans))
    except ContadorError as error:
        return structs.replace(option, notes=[error.message])
    return structs.replace(
        option, total=total, saving=ARITHMETIC.subtract(present, total), notes=notes + more
    )


def _total_and_notes(
    plans: Sequence[Plan], use: Sequence[Quantities]
) -> tuple[Decimal, list[Text]]:
    total, earlier = ZERO, list(use[0].earlier)
    notes: list[Text] = []
    for plan, quantities in zip(plans, use, strict=True):
        bill = price([(plan, structs.replace(quantities, earlier=earlier))])
        earlier = earlier + prior_usage(plan.supply.tariff, quantities, bill.lines)
        total, notes = ARITHMETIC.add(total, bill.total), notes + bill.notes
    return total, list(dict.fromkeys(notes))
