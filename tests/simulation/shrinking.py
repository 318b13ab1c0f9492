"""Cuts a failing history down to the few steps that its failure needs, by delta debugging."""

from dataclasses import replace

from tests.simulation.failures import Failure
from tests.simulation.simulating import simulate


def failure_of(truth, history, *, with_books=True):
    """What the history raises, if anything. A crash in Contador is a failure too."""
    try:
        simulate(truth, history, with_books=with_books)
    except Exception as error:
        return error
    return None


def shrink(truth, history, failure):
    """Gives a smaller truth and history that fail the same check, and their failure."""
    with_books = failure_of(truth, history, with_books=False) is None

    def fails(truth, history):
        nonlocal failure
        error = failure_of(truth, history, with_books=with_books)
        if alike := _kind(error) == _kind(failure):
            failure = error
        return alike

    markets = sorted({name[:2] for name in truth.sites})
    for market in markets if len(markets) > 1 else ():
        if fails(*(smaller := in_market(truth, history, market))):
            truth, history = smaller
            break
    size = len(history)
    while size := (min(size, len(history)) + 1) // 2 if size > 1 else 0:
        for start in reversed(range(0, len(history), size)):
            if fails(truth, shorter := history[:start] + history[start + size :]):
                history = shorter
    return truth, history, failure


def _kind(error):
    return error.check if isinstance(error, Failure) else type(error)


def in_market(truth, history, market):
    """Markets share no meter, account or price, so one can be played alone."""
    payments = [payment for payment in truth.payments if payment.account[:2] == market]
    sites = {name: site for name, site in truth.sites.items() if name[:2] == market}
    prices = {key: value for key, value in truth.prices.items() if key[0][:2] == market.lower()}
    smaller = replace(truth, sites=sites, prices=prices, payments=payments)
    gone = _names(truth) - _names(smaller)
    return smaller, [step for step in history if gone.isdisjoint(map(str, step.values))]


def _names(truth):
    tariffs = [site.tariff for site in truth.sites.values()]
    return {*truth.sites, *truth.tenancies, *tariffs, *(p.reference for p in truth.payments)}


def described(seed, truth, history, failure):
    lines = [
        f"Seed {seed}: {failure!s}" if isinstance(failure, Failure) else f"Seed {seed}: {failure!r}"
    ]
    for site in truth.sites.values():
        meters = ", ".join(f"{meter.name} from {_hour(meter.since)}" for meter in site.meters)
        lines += [f"{site.name} is on {site.tariff} until {site.until}, with {meters}."]
        lines += [f"  read: {' '.join(map(_hour, site.read_at))}"] if site.read_at else []
        lines += [f"  curve: {_hour(start)} to {_hour(end)}" for start, end in site.curves]
        for tenancy in site.tenancies:
            lines += [f"  {tenancy.account} until {tenancy.until}"]
            lines += [f"    from {day}: {terms}" for day, terms in tenancy.terms.items()]
    steps = [f"  {step}" for step in history]
    return "\n".join([*lines, "The clerk did this, and then put every fact right:", *steps])


def _hour(at):
    return f"{at:%Y-%m-%dT%H}Z"
