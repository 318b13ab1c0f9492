"""Workings, notes and refusals, in each language and at each door."""

from datetime import date

import pytest

from contador.adapters.files.documents import case_of
from contador.adapters.wording import Door, Wording
from contador.application.billing.quotes import quote
from contador.domain.billing.bills import for_customer
from contador.domain.core.errors import Invalid, MissingPrice
from contador.domain.tariffs.revisions import TariffDefined
from contador.tariffs_rules import cases
from contador.tariffs_rules.charges.standing import SHIPPED_NOTES
from contador.tariffs_rules.checks import check_definition
from contador.tariffs_rules.definition import Definition
from contador.tariffs_rules.tariff import Tariff
from tests.support.bills import case
from tests.support.messages import english, refusing

SPAIN = Wording("es_ES", Door.CLI)
JUNE = {"from": "2026-06-01", "until": "2026-07-01", "usage": {"kwh": "1"}}


def with_note(**fields):
    note = {"kind": "note.v1", **fields}
    return Definition.read({"code": "xx/T", "name": "T", "currency": "EUR", "charges": [note]})


def notes_of(definition):
    data = definition.as_data()
    defined = TariffDefined(tariff="xx/T", definition=data, effective=None, shipped=False)
    tariff = Tariff("xx/T", [(defined, 1)], None)
    return cases.quote(case_of({"tariff": "xx/T", **JUNE}, "case"), tariff).notes


def test_a_working_and_its_factor_are_worded_together():
    prices = dict.fromkeys(("fixed", "transmission", "cenace", "scnmem", "generation"), "1")
    prices |= {"distribution": "1", "capacity": "1"}
    days = {"from": "2026-06-01", "until": "2026-06-11", "prices": {"2026-06-01": prices}}
    bill = quote(case_of({"tariff": "mx/GDBT", "usage": {"kwh": 2400, "kw": 30}, **days}, "case"))
    [working] = [line.working for line in bill.lines if line.code == "distribution"]
    assert english(working) == (
        "the lower of 30 kW, the highest demand, and 21 kW from kWh / (24 × 10 days × 0.49); "
        "10 of 30 days"
    )
    assert SPAIN.text(working) == (
        "la menor entre la demanda máxima, 30 kW, y 21 kW, de kWh / (24 × 10 días × 0,49); "
        "10 de 30 días"
    )


def test_a_note_that_tells_a_clerk_what_to_give_is_not_for_the_customer():
    february = {"from": "2024-02-01", "until": "2024-03-01", "usage": {"kwh": {"P1": "1"}}}
    bill = quote(case_of({"tariff": "es/2.0TD", "terms": {"contracted_kw": 4}, **february}, "case"))
    assert any("indique vat_percent" in SPAIN.text(note) for note in bill.notes)
    assert [SPAIN.text(note) for note in for_customer(bill.notes)] == [
        "No constan precios de la comercializadora para estos días, por lo que la energía solo "
        "incluye peajes y cargos."
    ]


def test_a_note_with_a_label_is_stored_with_no_other_key():
    [stored] = with_note(label="Ring us.").as_data()["charges"]
    assert stored == {
        "kind": "note.v1",
        "code": "note",
        "label": "Ring us.",
        "category": "revenue",
        "when": {},
        "if_priced": None,
        "unless_priced": None,
        "issued_from": str(date.min),
        "issued_until": str(date.max),
        "from_kw": None,
    }


@pytest.mark.parametrize("copied", [{}, {"message": "rules.note.tolls_only"}])
def test_an_operators_note_is_shown_in_the_operators_words(copied):
    assert notes_of(with_note(label="Ring us.", **copied)) == ["Ring us."]


@pytest.mark.parametrize("code", SHIPPED_NOTES)
def test_a_note_that_ships_can_be_worded_with_no_values(code):
    [note] = notes_of(with_note(message=code))
    assert len({code, english(note), SPAIN.text(note)}) == 3


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({}, "needs its words"), ({"message": "rules.no_price"}, 'no note "rules.no_price"')],
)
def test_a_note_that_could_not_be_worded_is_not_published(fields, cause):
    with refusing(Invalid, rf"Charge 1 \(note\): .*{cause}"):
        check_definition(with_note(**fields))


@pytest.mark.parametrize(
    ("wording", "remedy"),
    [
        (Wording("en", Door.CLI), "on 2020-07-01. Add it with: contador import prices FILE"),
        (Wording("en", Door.API), "on 2020-07-01. Add it with `reviseTariff` or `importPrices`."),
        (Wording("es", Door.CONSOLE), "Añádalo con Subir precios, en Precios faltantes."),
    ],
)
def test_a_missing_price_names_the_remedy_of_the_door(wording, remedy):
    july = {"from": "2020-07-01", "until": "2020-08-01", "terms": {"region": "Jalisco"}}
    with pytest.raises(MissingPrice) as raised:
        quote(case_of(case("mx-gdmth-steel-plant") | july | {"prices": {}}, "case"))
    assert wording.text(raised.value.message).endswith(remedy)


def test_the_command_line_refuses_a_term_in_spanish(office, monkeypatch):
    monkeypatch.setenv("CONTADOR_LANGUAGE", "es")
    three_powers = case("es-20td-household") | {"terms": {"contracted_kw": "1/2/3"}}
    refusal = office.refused("quote", office.file(three_powers, "c.json"))
    assert "Condición contracted_kw: Lleva 2 valores, uno por periodo, y no 3." in refusal
