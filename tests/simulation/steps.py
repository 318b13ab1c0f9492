"""A history is a plain list of steps. Any of them may be left out, and it is still a history."""

from datetime import date, datetime
from typing import NamedTuple


class Step(NamedTuple):
    """On a day, the clerk calls the office's method `kind` with some `values`."""

    day: date
    kind: str
    values: tuple = ()

    def __str__(self):
        shown = (f"{v:%Y-%m-%dT%H}Z" if isinstance(v, datetime) else str(v) for v in self.values)
        return " ".join([str(self.day), self.kind, *shown])


def step(day, kind, *values):
    return Step(day, kind, values)


def true_steps(truth):
    """Every fact, right and in order, each on the day that it could first be known."""
    for (tariff, day), percent in truth.prices.items():
        yield step(day, "price", tariff, day, percent)
    for site in truth.sites.values():
        first, *later = site.tenancies
        yield from _tenancy_steps(first)
        for meter in site.meters[1:]:
            yield step(meter.since.date(), "exchange", site.name)
        for tenancy in later:
            yield from _tenancy_steps(tenancy)
        for at in site.read_at:
            yield step(at.date(), "read", site.name, at)
        for start, end in site.curves:
            yield step(end.date(), "curve", site.name, start, end)
        if site.stopped:
            yield step(site.stopped[1], "assess", site.name, *site.stopped)
    for payment in truth.payments:
        yield step(payment.day, "pay", payment.reference, payment.account)


def _tenancy_steps(tenancy):
    yield step(tenancy.start, "open", tenancy.account, tenancy.start)
    for day, terms in list(tenancy.terms.items())[1:]:
        yield step(day, "change", tenancy.account, day, terms)
    if tenancy.until:
        yield step(tenancy.until, "redate", tenancy.account, None, tenancy.until)
