from decimal import Context, Decimal, localcontext

import pytest

from contador.adapters.package import shipped
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.core.errors import Invalid
from contador.tariffs_rules.checks import check_definition
from tests.support.bills import CASES, case, quote, sums
from tests.support.messages import refusing


@pytest.mark.parametrize("name", sorted(path.stem for path in CASES.glob("*.json")))
def test_a_known_bill_comes_out_right(office, name):
    known, got = case(name), sums(office.json("quote", CASES / f"{name}.json"))
    for code, amount in known["expect"].items():
        assert abs(Decimal(got[code]) - Decimal(amount)) <= Decimal(known.get("tolerance", 0)), code


def test_a_bill_does_not_depend_on_the_callers_decimal_context(office):
    with localcontext(Context(prec=3)):
        bill = office.json("quote", CASES / "mx-gdmth-steel-plant.json")
    assert bill["total"] == "215595.45"


@pytest.mark.parametrize("code", shipped.codes())
def test_a_shipped_tariff_passes_the_checks_that_an_operators_must(code):
    definition = Tariffs(None).tariff(code).definition_on()
    check_definition(definition)
    assert definition.code == code


@pytest.mark.parametrize(
    ("usage", "terms", "cause"),
    [
        ({"kwh": {"P4": "1"}}, {}, 'no band "P4"'),
        ({"kwh": {"P1": "-1"}}, {}, "cannot be negative"),
        ({"kwh": {"P1": "NaN"}}, {}, "usage.kwh.P1.*not a number"),
        ({"kWh": "1"}, {}, 'Did you mean "kwh"'),
        ({}, {}, "needs kwh"),
        ({"kwh": {}}, {"acces_only": True}, 'Did you mean "access_only"'),
        ({"kwh": {}}, {"zone": "madrid"}, "Choose from: peninsula"),
        ({"kwh": {}}, {"contracted_kw": "1/2/3"}, "takes 2 values"),
        ({"kwh": {}}, {"contracted_kw": "4/15.5"}, "up to 15 kW"),
        ({"kwh": {}}, {"zone": "canarias", "timezone": "Europe/Madrid"}, "Atlantic/Canary"),
    ],
)
def test_a_case_that_makes_no_sense_is_refused_with_the_cause(usage, terms, cause):
    with refusing(Invalid, cause):
        quote("es/2.0TD", "2025-10-01", "2025-11-01", usage, **{"contracted_kw": "4/4"} | terms)


def test_a_mistyped_price_does_not_leave_the_shipped_one_in_use(office):
    mistyped = case("mx-gdmth-steel-plant") | {"prices": {"2018-01-01": {"capacty": "1"}}}
    assert 'Did you mean "capacity"' in office.refused("quote", office.file(mistyped, "c.json"))


def test_numbers_in_a_case_are_read_exactly_even_without_quotes(office):
    text = (CASES / "es-20td-household.json").read_text().replace('"4.6"', "4.6")
    assert office.json("quote", office.file(text, "c.json"))["total"] == "27.93"


def test_a_quote_makes_no_database(office):
    office.json("quote", CASES / "es-20td-household.json")
    assert not list(office.folder.iterdir())


def test_broken_json_is_refused_with_its_place(office):
    message = office.refused("quote", office.file('{\n"tariff": }', "c.json"))
    assert "c.json, line 2, column 11" in message
