"""What a definition must pass to be published. One that is in the log is never judged again."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from contador.domain.core.errors import Invalid, suggest
from contador.domain.core.money import CENT
from contador.domain.metering.quantities import ALL
from contador.tariffs_rules.conditions import Test, When
from contador.tariffs_rules.days import day_in
from contador.tariffs_rules.definition import Definition
from contador.tariffs_rules.terms import TIMEZONE

CODE = re.compile(r"[a-z][a-z0-9]{1,15}/[A-Za-z0-9][A-Za-z0-9._-]{0,63}")
_NUMERIC = ("number", "whole", "numbers")


def check_definition(tariff: Definition) -> None:
    """Refuse a definition that could not price every bill, and say where it fails."""
    if not CODE.fullmatch(tariff.code):
        raise Invalid(f'"{tariff.code}" is not a tariff code. Write market/name, as in mx/GDMTH.')
    if not re.fullmatch("[A-Z]{3}", tariff.currency):
        raise Invalid(f'"{tariff.currency}" is not a currency code such as EUR.')
    if tariff.rounding.as_tuple()[:2] != (0, (1,)) or not CENT**2 <= tariff.rounding <= 1:
        raise Invalid("rounding must be 1, 0.1, 0.01, 0.001 or 0.0001.")
    _check_terms(tariff)
    _check_bands(tariff)
    _check_charges(tariff)


def _check_terms(tariff: Definition) -> None:
    for name, term in tariff.terms.items():
        with _inside(f"term {name}"):
            if term.default is not None:
                term.read(term.default)
    if tariff.region_term and tariff.region_term not in tariff.terms:
        raise Invalid(f'region_term "{tariff.region_term}" is not among the terms.')
    for limit in tariff.limits:
        with _inside(f'limit "{limit.rule}"'):
            _check_conditions(tariff, limit.when, limit.require)
            for name in (limit.at_least.term, limit.at_least.of) if limit.at_least else ():
                _check_term_read(tariff, name, "number")
    for fallback in tariff.fallbacks:
        with _inside(f"fallback on {fallback.tariff}"):
            _check_conditions(tariff, fallback.when)
    if nested := set(tariff.sums).intersection(p for parts in tariff.sums.values() for p in parts):
        raise Invalid(f'"{nested.pop()}" cannot be both a sum and a part of one.')
    for index, proration in enumerate(tariff.prorations, 1):
        with _inside(f"proration {index}"):
            _check_conditions(tariff, proration.when)


def _check_bands(tariff: Definition) -> None:
    if tariff.calendars and not tariff.bands:
        raise Invalid("A tariff with a calendar must list its bands.")
    if len(set(tariff.bands)) != len(tariff.bands) or ALL in tariff.bands:
        raise Invalid(f'Each band needs a name of its own, other than "{ALL}".')
    grouped = [band for bands in tariff.power_bands.values() for band in bands]
    if tariff.power_bands and sorted(grouped) != sorted(tariff.bands):
        raise Invalid("power_bands must name each band once.")
    for rule in tariff.holidays:
        day_in(rule, 2000)
    for index, calendar in enumerate(tariff.calendars, 1):
        with _inside(f"calendar {index}"):
            _check_conditions(tariff, calendar.when)
            calendar.check(tariff.bands)


def _check_charges(tariff: Definition) -> None:
    if not tariff.charges:
        raise Invalid("A tariff needs at least one charge.")
    for index, charge in enumerate(tariff.charges):
        with _inside(f"charge {index + 1} ({charge.code})"):
            _check_conditions(tariff, *charge.conditions())
            charge.check(tariff.bands, list(tariff.demand_bands))
            if not charge.price_names(tariff.bands, ["x"]) and charge.price_names(["x"], ["x"]):
                raise Invalid("It is priced by band, but the tariff has no bands.")
            for name, kind in charge.term_types().items():
                _check_term_read(tariff, name, kind)
            earlier = [each.code for each in tariff.charges[:index]]
            for code in set(charge.codes_read()).difference(earlier):
                raise Invalid(f'No charge before it has the code "{code}".')


def _check_term_read(tariff: Definition, name: str, kind: str) -> None:
    term = tariff.terms.get(name)
    if term is None or term.type != kind:
        raise Invalid(f'It reads the term "{name}", which must be declared as {kind}.')
    if kind == "numbers" and not (term.required and term.length == len(tariff.demand_bands)):
        raise Invalid(f'"{name}" must be required, with length {len(tariff.demand_bands)}.')


def _check_conditions(tariff: Definition, *conditions: When) -> None:
    for name, wanted in (item for when in conditions for item in when.items()):
        if name == TIMEZONE and not isinstance(wanted, Test):
            continue
        term = tariff.terms.get(name)
        if term is None:
            raise Invalid(f'There is no term "{name}". {suggest(name, tariff.terms)}')
        if isinstance(wanted, Test):
            if wanted.given is None and term.type not in _NUMERIC:
                raise Invalid(f'"{name}" is not a number, so it cannot have bounds.')
            continue
        for value in wanted if isinstance(wanted, list) else [wanted]:
            if term.read(value) != value:
                raise Invalid(f'"{name}" can never equal {value!r}.')


@contextmanager
def _inside(place: str) -> Iterator[None]:
    try:
        yield
    except Invalid as error:
        raise Invalid(f"{place[0].upper()}{place[1:]}: {error}") from None
