import pytest
from pypdf import PdfReader

from tests.support.metering import contract
from tests.support.office import HOME, OCTOBER


@pytest.mark.parametrize(
    ("language", "for_customer", "for_office"),
    [
        ("es", "Lecturas del contador M: kwh.P1 de 100 a 250", "demanda"),
        ("en", "Registers of meter M: kwh.P1 100 to 250", "No demand was given"),
    ],
)
def test_a_pdf_has_the_customers_notes_and_not_the_offices(
    office, language, for_customer, for_office
):
    contract(office, HOME | {"cut_off_switch": "false"}, meter="M")
    rows = [
        {"meter": "M", "time": day, "kwh.P1": value, "kwh.P2": value, "kwh.P3": value}
        for day, value in (("2025-10-01", 100), ("2025-11-01", 250))
    ]
    office.load("registers", rows)
    office.json("bill", *OCTOBER)
    assert (
        "No demand was given, so excess power was not checked." in office.json("bills")[0]["notes"]
    )
    pdf = office.folder / "bill.pdf"
    office.json("export", "bill", "ES-000001", "--out", pdf, "--language", language)
    page = " ".join(PdfReader(pdf).pages[0].extract_text().split())
    assert for_customer in page
    assert for_office not in page
