import pytest

from tests.support.bills import amounts
from tests.support.office import HOME, PLANT, curve

ROW = {"account": "A", "meter": "M", **HOME}


def test_importing_the_same_contracts_again_changes_nothing(office):
    rows = [ROW | {"name": "Generated"}, ROW | {"from": "2025-06-01", "contracted_kw": "3/3"}]
    first, again = office.load("contracts", rows), office.load("contracts", rows)
    assert (first["opened"], first["changed"]) == (1, 1)
    assert again["position"] == first["position"]


def test_rewriting_a_days_terms_needs_a_reason(office):
    office.load("contracts", [ROW])
    assert "--reason" in office.refuse("contracts", [ROW | {"contracted_kw": "3/3"}])
    assert office.load("contracts", [ROW | {"contracted_kw": "3/3"}], "--reason", "Typo")["changed"]


def test_a_meter_serves_one_contract_at_a_time(office):
    office.load("contracts", [ROW])
    tenant = ROW | {"account": "B", "from": "2025-07-01"}
    assert "already serves contract A:1 on 2025-07-01" in office.refuse("contracts", [tenant])
    done = office.load("contracts", [tenant, ROW | {"until": "2025-07-01"}])
    assert (done["opened"], done["ended"]) == (1, 1)
    assert "B:1" in office.refuse("contracts", [ROW | {"until": "2025-08-01"}], "--reason", "Late")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tariff": "es/2.0"}, 'line 3, column tariff: There is no tariff "es/2.0".'),
        ({"tariff": "es"}, '"es" is a market'),
        ({"timezone": "Madrid"}, 'line 3, column timezone: "Madrid" is not a time zone.'),
        ({"from": "2025-13-01"}, 'line 3: "2025-13-01" in column from is not a date.'),
        ({"until": "2024-01-01"}, "line 3, column until"),
        ({"contracted_kw": "4.6/abc"}, 'line 3: "4.6/abc" in column contracted_kw is not a number'),
        ({"contracted_kw": "16/16"}, "line 3, column contracted_kw: contracted_kw is 16/16, but"),
        ({"contracted_kw": ""}, 'needs the term "contracted_kw"'),
        ({"access_only": "maybe"}, "neither true nor false"),
        ({"vat_percnt": "10"}, 'column vat_percnt: es/2.0TD has no term "vat_percnt". Did you'),
        ({"meter": ""}, "line 3: column meter is empty."),
        ({"account": "A", "meter": "M", "contracted_kw": "1/1"}, "An earlier row states"),
        (PLANT | {"account": "A", "contracted_kw": "", "access_only": ""}, "is kept in EUR"),
        (PLANT | {"region": "Jalisko", "contracted_kw": "", "access_only": ""}, '"Jalisco"?'),
    ],
)
def test_a_bad_row_is_named_and_keeps_the_whole_file_out(office, change, message):
    bad = ROW | {"account": "B", "meter": "N"} | change
    assert message in office.refuse("contracts", [ROW, bad])


def test_a_spanish_spreadsheet_gives_the_same_contract(office):
    position = office.load("contracts", [ROW | {"name": "Peña"}])["position"]
    saved = (
        "Cuenta;Contador;Tarifa;Desde;Zona horaria;Potencia contratada;Access only;Nombre\r\n"
        "A;M;es/2.0TD;01/01/2025;Europe/Madrid;4,6/4,6;VERDADERO;Peña\r\n"
    )
    for encoding in ("cp1252", "cp850", "utf-16"):
        assert office.load("contracts", saved.encode(encoding))["position"] == position


def test_a_key_returns_the_first_result_and_is_refused_for_anything_else(office):
    named = ROW | {"name": "Generated"}
    first = office.load("contracts", [named], "--key", "k")
    office.load("contracts", [ROW | {"until": "2026-01-01"}])
    assert office.load("contracts", [named], "--key", "k") == first
    assert "another request" in office.refuse("contracts", [ROW | {"name": "Other"}], "--key", "k")


def test_a_key_whose_command_failed_can_be_used_again(office):
    office.refuse("contracts", [ROW | {"contracted_kw": "99"}], "--key", "k")
    assert office.load("contracts", [ROW], "--key", "k")["opened"] == 1


@pytest.mark.parametrize(("zone", "code"), [("peninsula", "vat"), ("ceuta", "ipsi")])
def test_a_column_that_names_both_a_term_and_a_price_is_the_term(office, zone, code):
    plant = {"account": "B", "meter": "N", **PLANT, "from": "2030-01-01", "vat_percent": "8"}
    office.load("contracts", [plant, ROW | {"zone": zone, "vat_percent": "7"}])
    office.load("readings", curve("M", "2026-04-01", "2026-05-01", HOME["timezone"], "1"))
    office.json("bill", "--from", "2026-04-01", "--until", "2026-05-01", "--issued", "2026-05-01")
    assert amounts(office.json("bills")[0], code, "price") == ["7"]


def test_a_contract_can_be_started_earlier_and_keeps_its_periods(office):
    office.supply("A", HOME | {"from": "2025-10-01"}, "1", "2025-09-20")
    earlier = {"account": "A", "meter": "M-A", **HOME, "from": "2025-09-20"}
    assert "start it earlier" in office.refuse("contracts", [earlier])
    position = office.load("contracts", [earlier], "--reason", "Moved in sooner")["position"]
    assert office.load("contracts", [earlier])["position"] == position
    office.json("bill", "--issued", "2025-11-01")
    periods = [(bill["from"], bill["until"]) for bill in office.json("bills")]
    assert periods == [("2025-09-20", "2025-10-01"), ("2025-10-01", "2025-11-01")]
