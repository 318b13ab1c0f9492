import re
from decimal import Decimal

import pytest

from contador.adapters.documents.wording import Language, Wording
from contador.adapters.files.documents import case_of
from contador.adapters.package import shipped
from contador.application.billing.quotes import quote
from tests.support.bills import CASES, case

ENGLISH = re.compile(r"\b(the|of|and|days?|charge|energy|power|block|tax|is|was)\b", re.IGNORECASE)


@pytest.mark.parametrize(
    ("language", "currency", "written"),
    [
        ("es", "EUR", "-1.234.567,50"),
        ("es", "COP", "-1.234.567,50"),
        ("es", "MXN", "-1,234,567.50"),
        ("en", "EUR", "-1,234,567.50"),
    ],
)
def test_numbers_are_written_as_the_market_writes_them(language, currency, written):
    assert Wording(Language(language), currency).number(Decimal("-1234567.50")) == written


def test_working_is_translated_whole_with_its_figures_or_not_at_all():
    words = Wording(Language.ES, "EUR")
    working = "1,045.6 kW reached, 20 kW contracted; 31 days"
    assert words.translated(working) == "1.045,6 kW alcanzados y 20 kW contratados; 31 días"
    assert words.translated("something new; 31 days") is None


def test_every_case_reads_as_spanish_throughout():
    words, texts = Wording(Language.ES, "MXN"), {}
    for path in CASES.glob("*.json"):
        bill = quote(case_of(case(path.stem), "case"))
        lines = [each for each in bill.lines if not each.rule.startswith("extras.")]
        texts |= {each.label: words.label(each) for each in lines}
        given = [*bill.notes, *(text for each in lines for text in (each.band, each.working))]
        texts |= {each: words.translated(each) for each in given if each}
    assert len(texts) > 50
    assert [english for english, text in texts.items() if not text or ENGLISH.search(text)] == []


def test_every_shipped_note_has_a_translation():
    notes = {
        charge["label"]
        for code in shipped.codes()
        for fact in shipped.events(code)
        for charge in getattr(fact, "definition", {}).get("charges", ())
        if charge["kind"].startswith("note.")
    }
    assert notes
    assert [each for each in notes if not Wording(Language.ES, "EUR").translated(each)] == []
