"""Quantities to a bill. This one path serves curves, registers and paper bills."""

from collections.abc import Sequence
from decimal import localcontext

from msgspec import structs

from contador.domain.billing.bills import Bill, Line, Section
from contador.domain.core.errors import Invalid
from contador.domain.core.messages import Text
from contador.domain.core.money import ARITHMETIC, ZERO, round_half_up
from contador.domain.core.periods import Period
from contador.domain.metering.quantities import Quantities
from contador.tariffs_rules.plan import Plan
from contador.tariffs_rules.worksheet import Worksheet, prior_usage


def price(sections: Sequence[tuple[Plan, Quantities]], *, notes: Sequence[Text] = ()) -> Bill:
    """Price consecutive runs of days, each on its own plan, as one bill."""
    first, last = sections[0][0], sections[-1][0]
    lines: list[Line] = []
    priced: list[Section] = []
    notes = list(notes)
    currency, total = last.definition.currency, ZERO
    with localcontext(ARITHMETIC):
        for plan, usage in sections:
            if plan.look_back_months and priced:
                earlier = list(usage.earlier)
                for section in priced:
                    earlier += prior_usage(section.tariff, section.quantities, lines)
                usage = structs.replace(usage, earlier=earlier)
            priced.append(Section(plan.supply.tariff, plan.supply.period, usage))
            sheet = Worksheet(plan.supply, usage, closes_bill=plan is last)
            for charge in plan.charges:
                charge.apply(sheet)
            lines += sheet.lines
            if sheet.notes:
                notes = list(dict.fromkeys(notes + sheet.notes))
            if plan.definition.currency != currency:
                raise Invalid(
                    "rules.two_currencies", first=plan.definition.currency, second=currency
                )
            total += round_half_up(sheet.subtotal(), plan.supply.rounding)
    return Bill(
        period=Period(first.supply.period.start, last.supply.period.until),
        issued=last.supply.issued,
        currency=currency,
        total=total,
        lines=lines,
        sections=priced,
        notes=notes,
    )
