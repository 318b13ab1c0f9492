import pytest

from tests.support.ledgers import FLAT, correct
from tests.support.office import HOME, OCTOBER


@pytest.fixture(autouse=True)
def _in_spanish(_own_environment, monkeypatch):
    monkeypatch.setenv("CONTADOR_LANGUAGE", "es")


def test_a_bill_is_shown_in_spanish_and_its_json_keeps_the_tariffs_labels(office):
    office.supply("A", HOME, kwh="1")
    text = office.text("bill", *OCTOBER, "--issued", "2025-11-01")
    assert "Recibo ES-000001, cuenta A, medidor M-A" in text
    assert "es/2.0TD, 1 oct a 31 oct 2025 (31 días), con fecha 2025-11-01" in text
    assert "Peaje de energía P1" in text
    assert text.endswith("1 recibo emitido, por 41.31 EUR.\n")
    assert office.json("bills")[0]["lines"][-1]["label"] == "VAT"


def test_a_correction_past_the_limit_is_refused_in_spanish(office):
    office.supply("A", FLAT, kwh="1")
    office.json("bill", "--issued", "2025-11-01")
    correct(office, "M-A", "2025-10-05", "2025-10-06", 2)
    assert (
        "El plazo para refacturar al alza en co es de 5 meses (Ley 142, art. 150). El recibo se "
        "emitió por primera vez el 2025-11-01, así que podía aumentarse hasta el 2026-04-01."
    ) in office.run("rebill", "--issued", "2026-04-02").err
    [correction] = office.json("rebill", "--issued", "2025-12-01", "--dry-run")["corrections"]
    assert "energy: quantity" in [difference["what"] for difference in correction["differences"]]
    assert "energía: cantidad" in office.text("rebill", "--issued", "2025-12-01").lower()


def test_the_ledger_answers_and_refuses_in_spanish(office):
    office.supply("A", FLAT, kwh="1")
    office.json("bill", "--issued", "2025-11-01")
    paid = office.text("post", "payment", "A", "400", "--reference", "T1")
    assert paid == "Se contabilizó T1, por 400.00 COP.\n"
    assert "La cuenta A debe 74,000.00 COP." in office.text("balance", "A")
    assert "La cuenta A no tiene nada por reembolsar." in office.refused("post", "refund", "A")
    assert "«Ajuste», indique un motivo con --reason" in office.refused(
        "post", "adjustment", "A", "5"
    )
