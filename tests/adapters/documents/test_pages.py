import io
import random
import unicodedata

import pytest
from pypdf import PdfReader

from contador.adapters.documents.fonts import printable_characters
from contador.adapters.documents.pages import BODY, FIGURE, STRONG, Paper, Parties
from contador.adapters.documents.tables import Row
from contador.adapters.documents.text import Text
from contador.domain.billing.issuer import Issuer
from contador.domain.contracts.customers import PersonalDetails

WORDS = ["Energía", "1.234,56", "<b>", "&amp;", "(a\\", "Иван", "Nguyễn", "W" * 30, "a\u2003b", " "]


def printed(story, issuer=Issuer(), customer=PersonalDetails()):  # noqa: B008
    paper = Paper("EUR", Parties(issuer, "A", customer), "Title", "Subject")
    return PdfReader(io.BytesIO(paper.printed(lambda: story(paper)).content), strict=True).pages


def text_of(pages):
    return [" ".join(page.extract_text().split()) for page in pages]


def baselines(pages):
    levels = set()
    for number, page in enumerate(pages):

        def note(text, matrix, text_matrix, *font, number=number):
            if text.strip():
                levels.add((number, round(matrix[5] + text_matrix[5], 1)))

        page.extract_text(visitor_text=note)
    return levels


@pytest.mark.parametrize("seed", range(3))
def test_lines_that_fit_are_set_as_the_library_sets_them(monkeypatch, seed):
    def story(paper):
        chance = random.Random(seed)

        def words():
            return " ".join(["x", *chance.choices(WORDS, k=chance.randrange(5))])

        rows = [
            Row(
                [
                    [paper.text(words(), aside=chance.choice(["", words()]))],
                    [paper.text(f"{words()}\n{words()}", STRONG)],
                    *paper.cells(FIGURE, words()),
                ]
            )
            for _ in range(40)
        ]
        return [paper.listing(["A", "B", "C"], rows, [0.4, 0.3, 0.3])]

    direct = printed(story)
    monkeypatch.setattr(Text, "_fits", lambda text: False)
    wrapped = printed(story)
    assert len(direct) > 1
    assert (text_of(direct), baselines(direct)) == (text_of(wrapped), baselines(wrapped))


def test_every_letter_of_the_font_can_be_read_back_from_each_of_two_documents():
    letters = sorted(filter(str.isalpha, printable_characters()))
    letters = [letter for letter in letters if unicodedata.is_normalized("NFC", letter)]
    for order in (letters, letters[::-1]):
        lines = ["".join(order[first : first + 20]) for first in range(0, len(order), 20)]
        pages = printed(lambda paper, lines=lines: [paper.text(line, BODY) for line in lines])
        assert set(lines) <= set(" ".join(text_of(pages)).split())


def test_a_letterhead_that_is_taller_than_a_page_loses_nothing():
    issuer = Issuer(name="Ж" * 999, address="Щ" * 999, contact="Ю" * 999)
    customer = PersonalDetails(name="Ы" * 999, address="Ф" * 999)
    pages = text_of(printed(lambda paper: paper.letterhead({"Account": "A"}), issuer, customer))
    assert [" ".join(pages).count(letter) for letter in "ЖЩЮЫФ"] == [999] * 5


def test_sums_do_not_start_a_page_without_the_row_before_them():
    def story(paper, count):
        rows = [Row(paper.cells(BODY, f"Line {n}")) for n in range(count)]
        return [paper.listing(["Item"], [*rows, Row(paper.cells(BODY, "Sum"), stays=True)], [1])]

    for count in range(47, 53):
        last = text_of(printed(lambda paper, count=count: story(paper, count)))[-1]
        assert "Item" in last
        assert f"Line {count - 1} Sum" in last
