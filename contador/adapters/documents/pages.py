"""The paper that every PDF is set on: its type, letterhead, tables and footer."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from io import BytesIO
from threading import Lock
from typing import Any, NamedTuple, cast

from reportlab import rl_config
from reportlab.lib.pagesizes import A4, LETTER
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate

from contador.adapters.documents.fonts import BOLD, REGULAR, printable_characters
from contador.adapters.documents.ink import Ink, Rule, Style
from contador.adapters.documents.tables import Padding, Row, Table
from contador.adapters.documents.text import Text
from contador.adapters.wording import phrase, reader
from contador.domain.billing.issuer import Issuer
from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.markets import market_with

INK, GREY, RULE = "#1c2530", "#5a6572", "#c9d1da"
ACCENT, TINT, PALE = "#14507a", "#edf3f8", "#9dbdd4"
ABOVE_SUMS, _BELOW_ROWS, _BELOW_TITLE = Rule(0.8, ACCENT), Rule(0.25, RULE), Rule(1.2, ACCENT)
_MARGIN = 18 * mm
_SIZES = {"A4": A4, "letter": LETTER}
_MOST_LINES = 6
# The library's fonts are shared by the whole process, and keep state while they are embedded.
_PRESS = Lock()
# Compressed pages need not be written as ASCII, which is slow and makes them a quarter larger.
rl_config.useA85 = 0

BODY, STRONG, SMALL = Style(REGULAR, 9, INK), Style(BOLD, 9, INK), Style(REGULAR, 7.5, GREY)
FIGURE, SUM = BODY._replace(flush_right=True), STRONG._replace(flush_right=True)
QUIET, HEADING = Style(REGULAR, 9, GREY), Style(BOLD, 10, ACCENT, space_before=10, space_after=3)
_NAME, _ADDRESS, _ISSUER = Style(BOLD, 10.5, INK), Style(REGULAR, 10, INK), Style(BOLD, 13, ACCENT)
_TITLE, _LARGE = (Style(BOLD, size, ACCENT, flush_right=True) for size in (16, 18))


class Parties(NamedTuple):
    issuer: Issuer
    account: str
    customer: PersonalDetails


class Pdf(NamedTuple):
    """`unprintable` holds the characters that the font lacks, each of which was printed as ?."""

    content: bytes
    unprintable: str


class Paper:
    def __init__(self, currency: str, parties: Parties, title: str, subject: str) -> None:
        self.parties, self._title, self._subject = parties, title, subject
        self._currency, self._size = currency, _SIZES[market_with(currency).paper]
        self.width = self._size[0] - 2 * _MARGIN
        self._unprintable: set[str] = set()
        with _PRESS:
            self._glyphs = printable_characters()

    def money(self, amount: Decimal) -> str:
        return f"{reader().number(amount)}\N{NO-BREAK SPACE}{self._currency}"

    def text(self, text: str, style: Style = BODY, *, aside: str = "") -> Text:
        """Whatever it holds is printed, and never read as markup. An aside follows, smaller."""
        lines = [self._printable(line) for line in text.splitlines() if line.strip()]
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES - 1 :] = [", ".join(lines[_MOST_LINES - 1 :])]
        return Text(lines, style, (self._printable(aside), SMALL) if aside else None)

    def cells(self, style: Style, *texts: str) -> list[list[Flowable]]:
        return [[self.text(text, style)] if text else [] for text in texts]

    def table(self, rows: Sequence[Row], shares: Sequence[float], **options: Any) -> Table:
        """`shares` are the columns' parts of the page's width."""
        return Table(rows, [self.width * share for share in shares], **options)

    def listing(
        self, headings: Sequence[str], rows: Sequence[Row], shares: Sequence[float], texts: int = 1
    ) -> Table:
        """The first columns are `texts` and the rest figures. Each page repeats the headings."""
        top = [*self.cells(STRONG, *headings[:texts]), *self.cells(SUM, *headings[texts:])]
        ruled = [row._replace(below=_BELOW_ROWS) for row in rows]
        return self.table([Row(top, fill=TINT), *ruled], shares, headed=True)

    def letterhead(self, facts: Mapping[str, str | None]) -> list[Flowable]:
        """The address is on the left, where a window envelope shows it."""
        issuer, account, customer = self.parties
        tax_id = issuer.tax_id and f"{phrase('Tax ID')}: {issuer.tax_id}"
        sender = [self.text(issuer.name or "", _ISSUER)]
        sender += [self.text(t, SMALL) for t in (issuer.address, tax_id, issuer.contact) if t]
        title = [self.text(self._title, _TITLE), self.text(self._subject, SUM)]
        name = customer.name or phrase("Holder of account {account}", account=account)
        holder = [self.text(name, _NAME), self.text(customer.address or "", _ADDRESS)]
        known = [
            Row([[self.text(name, QUIET)], [self.text(value)]])
            for name, value in facts.items()
            if value
        ]
        top = Row([sender, title], below=_BELOW_TITLE)
        below = Row([holder, [self.table(known, [0.19, 0.3])]])
        return [
            self.table(
                [top], [0.6, 0.4], padding=Padding(bottom=6), least_height=24 * mm, divisible=True
            ),
            self.table([below], [0.5, 0.5], padding=Padding(top=12, bottom=6), divisible=True),
        ]

    def banner(self, heading: str, remarks: Sequence[str], figure: str) -> Table:
        left = [self.text(heading, _ISSUER), *map(self.text, remarks)]
        row = Row([left, [self.text(figure, _LARGE)]], fill=TINT)
        return self.table(
            [row], [0.58, 0.42], padding=Padding(8, 8, 8, 8), centred=True, space_after=10
        )

    def section(self, heading: str, texts: Sequence[str | None]) -> list[Flowable]:
        paragraphs = [self.text(text) for text in texts if text]
        title = self.text(heading, HEADING)
        title.keepWithNext = True
        return [title, *paragraphs] if paragraphs else []

    def printed(self, story: Callable[[], list[Flowable]]) -> Pdf:
        """A long document is set twice, since each footer gives the number of pages."""
        with _PRESS:
            content, pages = self._set(story(), 1)
            if pages > 1:
                content, _ = self._set(story(), pages)
        return Pdf(content, "".join(sorted(self._unprintable)))

    def _set(self, story: list[Flowable], pages: int) -> tuple[bytes, int]:
        def footer(canvas: Canvas, document: BaseDocTemplate) -> None:
            ink = cast(Ink, canvas)
            notice = phrase("This document is not a tax-stamped invoice (CFDI, Facturae).")
            page = phrase("Page {page} of {pages}", page=document.page, pages=pages)
            right = f"{self._printable(self._subject)[:30]} · {page}"
            ink.words(_MARGIN + 3, 11 * mm, notice, SMALL)
            ink.words(_MARGIN + self.width - 3 - SMALL.width(right), 11 * mm, right, SMALL)

        file = BytesIO()
        frame = Frame(_MARGIN, 17 * mm, self.width, self._size[1] - 32 * mm, 0, 0, 0, 0)
        document = BaseDocTemplate(
            file,
            pagesize=self._size,
            pageTemplates=[PageTemplate(frames=[frame], onPage=footer)],
            title=f"{self._title} {self._subject}",
            author=self.parties.issuer.name or "",
            subject="",
            creator="Contador",
            lang=reader().language.value,
            initialFontName=REGULAR,
            invariant=True,
        )
        document.build(story, canvasmaker=Ink)
        return file.getvalue(), document.page

    def _printable(self, text: str) -> str:
        if text.isascii() and text.isprintable():
            return text
        composed = unicodedata.normalize("NFC", text.replace("\t", " "))
        shown = [char for char in composed if unicodedata.category(char) not in ("Cc", "Cf")]
        lacking = set(shown) - self._glyphs
        self._unprintable |= lacking
        return "".join("?" if char in lacking else char for char in shown)
