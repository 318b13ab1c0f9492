"""The clerk's last day: whatever the history left wrong or unsaid is put right, and no more.

An estimate that real readings overtake is left where it is, since it must do no harm.
"""

from tests.simulation.failures import require
from tests.simulation.steps import step
from tests.simulation.truth import DAY


def put_right(office):
    """Gives the steps that it took. Only a step that may have nothing to do may be refused."""
    taken, parts = [], (_contracts_cleared, _meters, _contracts, _estimates, _money)
    for part in parts:
        for kind, *values in part(office, office.truth, office.notes):
            taken.append(remedy := step(office.truth.until, kind.rstrip("?"), *values))
            accepted = office.take(remedy) or kind.endswith("?")
            require("every mistake can be put right", accepted, remedy, repr(office.refusal))
    return taken


def _contracts_cleared(office, truth, notes):
    """Each contract gives up the days that are not its own, so that another may have them."""
    for site in truth.sites:
        for contract in office.contracts(f"{site}-owner"):
            yield "void", contract.id
    if notes.crossed:
        # It is refused if one of them has no contract left. The other's is then voided below.
        yield "cross?", *(meter[:-1] for meter in notes.crossed)
        notes.crossed = {}
    for account, (site, tenancy) in truth.tenancies.items():
        contracts = office.contracts(account)
        for contract in contracts:
            start = max(contract.start, tenancy.start)
            until = min(filter(None, [contract.until, tenancy.until]), default=None)
            if (
                len(contracts) > 1
                or (until and until <= start)
                or contract.meter != site.meter_at(site.midnight(tenancy.start)).name
                or _has_other_periods(contract, tenancy)
            ):
                yield "void", contract.id
            elif (start, until) != (contract.start, contract.until):
                yield "redate", account, start, until


def _has_other_periods(contract, tenancy):
    """Unless an anchor and a monthly cycle fix them, periods follow from the day of opening."""
    return contract.opened != tenancy.start and any(
        "anchor_day" not in terms or terms["cycle_months"] == 2 for terms in tenancy.terms.values()
    )


def _meters(office, truth, notes):
    for assessed, percent in list(notes.assessments.items()):
        if percent != 100:
            yield "withdraw_assessment", *assessed
    for name, site in truth.sites.items():
        if name in notes.exchanges and notes.exchanges[name] != (site.meters[1].since, 0):
            yield "undo_exchange", name
        for _, _, at in (fact for fact in notes.facts("read") if fact[1] == name):
            is_exchange = notes.exchanges.get(name) == (at, 0)
            if not (
                at in site.read_at or is_exchange or notes.standing(("read", name, at)) is None
            ):
                yield "withdraw?", name, at
        for at in site.read_at:
            if notes.standing(("read", name, at)) != 0:
                yield "read", name, at
        for span in site.curves:
            if notes.standing(("curve", name, *span)) != 100:
                yield "curve", name, *span
        if len(site.meters) > 1 and name not in notes.exchanges:
            if not office.contracts(site.tenancies[0].account):
                yield "open", *site.tenancies[0][:3]
            yield "exchange", name


def _contracts(office, truth, notes):
    for account, (_, tenancy) in truth.tenancies.items():
        if not office.contracts(account):
            yield "open", account, tenancy.start, tenancy.until
        [contract] = office.contracts(account)
        if (contract.start, contract.until) != (tenancy.start, tenancy.until):
            yield "redate", account, tenancy.start, tenancy.until or "never"
        [contract] = office.contracts(account)
        for day in sorted({*contract.agreements, *tenancy.terms}):
            if contract.covers(day):
                yield "change", account, day, tenancy.terms_on(day)
    for name, site in truth.sites.items():
        if site.stopped and (name, *site.stopped) not in notes.assessments:
            yield "assess", name, *site.stopped
    for tariff, day in dict.fromkeys([*truth.prices, *(fact[1:] for fact in notes.facts("price"))]):
        percent = truth.prices.get((tariff, day), 100)
        if (notes.standing(("price", tariff, day)) or 100) != percent:
            yield "price", tariff, day, percent


def _estimates(office, truth, notes):
    """Those that stand by design: in a curve's lasting gaps, and at either end of a vacancy."""
    for name, site in truth.sites.items():
        whole = site.midnight(site.start), site.midnight(site.until)
        has_gaps = site.curves and site.in_curve("kwh", *whole) != site.used("kwh", *whole)
        moves = {day for tenancy in site.tenancies for day in (tenancy.start, tenancy.until)}
        for meter in range(len(site.meters)):
            if has_gaps:
                yield "discard?", name, site.start, site.until, meter
            for day in sorted(moves - {None, site.start, site.until}):
                yield "discard?", name, day - 2 * DAY, day + DAY, meter


def _money(office, truth, notes):
    for account in truth.tenancies:
        # A bill that was asked for by its dates keeps them.
        while asked := [i for i, claim in enumerate(office.live_bills()[account]) if claim.asked]:
            yield "cancel", account, asked[0]
    for reference, account, _, _, bounces in truth.payments:
        if notes.standing(("pay", reference)) is None:
            yield "pay", reference, account
        if reference not in notes.bounced:
            if bounces:
                yield "bounce", reference
            elif notes.standing(("pay", reference)) != account:
                yield "move_payment", reference, account
