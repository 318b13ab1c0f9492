"""The sentences here are as commit 2bbc0c5 stored them."""

import pytest

from contador.adapters.wording import Door, Wording
from contador.domain.billing.bills import for_customer
from contador.domain.billing.version_1 import read_note, with_messages
from tests.support.messages import english

SPAIN = Wording("es_ES", Door.DOCUMENT)


@pytest.mark.parametrize(
    ("stored", "spanish"),
    [
        (
            "Registers of meter M-1: kwh.P1 10 to 25.5 × 40; kwh.P2 0 to 7.",
            "Lecturas del contador M-1: kwh.P1 de 10 a 25,5 × 40; kwh.P2 de 0 a 7.",
        ),
        (
            "Readings of meter M were estimated: 1,200 intervals, 1,045.6 kWh.",
            "Hay lecturas del contador M estimadas: 1.200 intervalos, 1.045,6 kWh.",
        ),
        (
            "Meter M was removed on 2025-10-14 10:20-05:00.",
            "El contador M se retiró el 14 oct 2025 (10:20).",
        ),
        ("An operator's own note.", "An operator's own note."),
    ],
)
def test_a_stored_note_reads_the_same_in_english_and_is_translated(stored, spanish):
    notes = with_messages({"lines": [], "notes": [stored]})["notes"]
    assert (english(notes), SPAIN.throughout(notes)) == ([stored], [spanish])


@pytest.mark.parametrize(
    ("stored", "spanish"),
    [
        ("days", "días"),
        (
            "the lines above but meter_rental",
            "los conceptos anteriores, salvo alquiler del contador",
        ),
        (
            "1045.6 kW reached, 20 kW contracted; 31 days",
            "1045,6 kW alcanzados y 20 kW contratados; 31 días",
        ),
        (
            "the lower of 16 kW, the highest demand, and 17 kW from kWh / (24 × 32 days × 0.55); "
            "16 of 30 days",
            "la menor entre la demanda máxima, 16 kW, y 17 kW, de kWh / (24 × 32 días × 0,55); "
            "16 de 30 días",
        ),
    ],
)
def test_so_does_a_working(stored, spanish):
    [line] = with_messages({"lines": [{"working": stored}], "notes": []})["lines"]
    assert (english(line["working"]), SPAIN.throughout(line["working"])) == (stored, spanish)


def test_a_shipped_note_in_a_logged_definition_stays_off_the_customers_bill():
    stored = "This region has a summer price, which was not used: give summer_starts."
    assert for_customer([read_note(stored), read_note("Our own note.")]) == ["Our own note."]
