import re

import pytest

from contador.adapters.documents.labels import document_wording, line_title, line_working
from contador.adapters.files.documents import case_of
from contador.adapters.wording import Language, Wording, reading_as, word
from contador.application.billing.quotes import quote
from contador.domain.billing.bills import for_customer
from tests.support.bills import CASES, case

ENGLISH = re.compile(r"\b(the|of|and|days?|charge|energy|power|block|tax|is|was)\b", re.IGNORECASE)


def test_every_case_reads_as_spanish_throughout():
    texts = set()
    for path in CASES.glob("*.json"):
        bill = quote(case_of(case(path.stem), "case"))
        lines = [line for line in bill.lines if not line.rule.startswith("extras.")]
        with reading_as(document_wording(Language.ES, bill.currency)):
            texts |= {*map(line_title, lines), *map(line_working, lines)}
            texts |= set(map(word, for_customer(bill.notes)))
    assert len(texts) > 50
    assert [text for text in texts if text and ENGLISH.search(text)] == []


@pytest.mark.parametrize(
    ("band", "spanish"),
    [
        ("P1", "P1"),
        ("intermedio", "intermedio"),
        ("night", "noche"),
        ("block 2", "bloque 2"),
        ("summer 3", "bloque 3 de verano"),
        ("D2 tier 1", "D2, tramo 1"),
        ("an operator's own", "an operator's own"),
    ],
)
def test_only_our_own_names_of_bands_are_translated(band, spanish):
    assert (Wording("es").band(band), Wording("en").band(band)) == (spanish, band)
