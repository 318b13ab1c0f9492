"""The paper that every PDF is set on: its type, letterhead, tables and footer."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import cache
from html import escape
from importlib.resources import files
from io import BytesIO
from threading import Lock
from typing import Any, NamedTuple

from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4, LETTER
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate, Paragraph, Table

from contador.adapters.wording import phrase, reader
from contador.domain.billing.issuer import Issuer
from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.markets import market_with

REGULAR, BOLD = "Roboto-Regular", "Roboto-Medium"
INK, GREY, RULE = HexColor("#1c2530"), HexColor("#5a6572"), HexColor("#c9d1da")
ACCENT, TINT, PALE = HexColor("#14507a"), HexColor("#edf3f8"), HexColor("#9dbdd4")
_MARGIN = 18 * mm
_SIZES = {"A4": A4, "letter": LETTER}
_MOST_LINES = 6
# The library's fonts are shared by the whole process, and keep state while they are embedded.
_PRESS = Lock()


def _style(font: str, size: float, color: Any = INK, **more: Any) -> ParagraphStyle:
    return ParagraphStyle(
        font, fontName=font, fontSize=size, leading=size * 1.25, textColor=color, **more
    )


BODY, STRONG, SMALL = _style(REGULAR, 9), _style(BOLD, 9), _style(REGULAR, 7.5, GREY)
FIGURE, SUM = _style(REGULAR, 9, alignment=2), _style(BOLD, 9, alignment=2)
QUIET, HEADING = _style(REGULAR, 9, GREY), _style(BOLD, 10, ACCENT, spaceBefore=10, spaceAfter=3)
_NAME, _ADDRESS, _ISSUER = _style(BOLD, 10.5), _style(REGULAR, 10), _style(BOLD, 13, ACCENT)
_TITLE, _LARGE = _style(BOLD, 16, ACCENT, alignment=2), _style(BOLD, 18, ACCENT, alignment=2)


class Parties(NamedTuple):
    issuer: Issuer
    account: str
    customer: PersonalDetails


class Pdf(NamedTuple):
    """`unprintable` holds the characters that the font lacks, each of which was printed as ?."""

    content: bytes
    unprintable: str


@cache
def _load_fonts() -> frozenset[str]:
    """It returns the characters that they have."""
    fonts = [TTFont(n, str(files("font_roboto") / "files" / f"{n}.ttf")) for n in (REGULAR, BOLD)]
    for font in fonts:
        pdfmetrics.registerFont(font)
    return frozenset(map(chr, fonts[0].face.charToGlyph))


class Paper:
    def __init__(self, currency: str, parties: Parties, title: str, subject: str) -> None:
        self.parties, self._title, self._subject = parties, title, subject
        self._currency, self._size = currency, _SIZES[market_with(currency).paper]
        self.width = self._size[0] - 2 * _MARGIN
        self._unprintable: set[str] = set()
        with _PRESS:
            self._glyphs = _load_fonts()

    def money(self, amount: Decimal) -> str:
        return f"{reader().number(amount)}\N{NO-BREAK SPACE}{self._currency}"

    def text(self, text: str, style: ParagraphStyle = BODY, *, aside: str = "") -> Paragraph:
        """Whatever it holds is printed, and never read as markup. An aside follows, smaller."""
        smaller = f'&nbsp; <font size="{SMALL.fontSize}" color="{GREY.hexval()}">{{}}</font>'
        lines = [self._printable(line) for line in text.splitlines() if line.strip()]
        lines[_MOST_LINES - 1 :] = filter(None, [", ".join(lines[_MOST_LINES - 1 :])])
        after = smaller.format(escape(self._printable(aside))) if aside else ""
        return Paragraph("<br/>".join(map(escape, lines)) + after, style)

    def table(
        self, rows: Sequence[list[Any]], shares: Sequence[float], *style: Any, **options: Any
    ) -> Table:
        """`shares` are the columns' parts of the page's width."""
        plain: list[Any] = [
            ("VALIGN", (0, 0), (-1, -1), "TOP"),
            ("FONT", (0, 0), (-1, -1), REGULAR, 1),
        ]
        gaps = {"TOPPADDING": 1.8, "BOTTOMPADDING": 1.8, "LEFTPADDING": 3, "RIGHTPADDING": 3}
        padding: list[Any] = [(side, (0, 0), (-1, -1), points) for side, points in gaps.items()]
        widths = [self.width * share for share in shares]
        return Table(rows, widths, style=[*plain, *padding, *style], hAlign="LEFT", **options)

    def listing(
        self,
        headings: Sequence[str],
        rows: Sequence[list[Any]],
        shares: Sequence[float],
        *style: Any,
        texts: int = 1,
    ) -> Table:
        """The first columns are `texts` and the rest figures. Each page repeats the headings."""
        top = [self.text(name, STRONG if n < texts else SUM) for n, name in enumerate(headings)]
        ruled = ("BACKGROUND", (0, 0), (-1, 0), TINT), ("LINEBELOW", (0, 1), (-1, -1), 0.25, RULE)
        return self.table([top, *rows], shares, *ruled, *style, repeatRows=1)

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
            [self.text(name, QUIET), self.text(value)] for name, value in facts.items() if value
        ]
        rule = ("LINEBELOW", (0, 0), (-1, 0), 1.2, ACCENT), ("BOTTOMPADDING", (0, 0), (-1, 0), 6)
        below = ("TOPPADDING", (0, 0), (-1, 0), 12), ("BOTTOMPADDING", (0, 0), (-1, 0), 6)
        return [
            self.table([[sender, title]], [0.6, 0.4], *rule, minRowHeights=[24 * mm], splitInRow=1),
            self.table(
                [[holder, self.table(known, [0.19, 0.3])]], [0.5, 0.5], *below, splitInRow=1
            ),
        ]

    def banner(self, heading: str, remarks: Sequence[str], figure: str) -> Table:
        left = [self.text(heading, _ISSUER), *map(self.text, remarks)]
        sides = ("TOP", "BOTTOM", "LEFT", "RIGHT")
        return self.table(
            [[left, self.text(figure, _LARGE)]],
            [0.58, 0.42],
            ("BACKGROUND", (0, 0), (-1, -1), TINT),
            ("VALIGN", (0, 0), (-1, -1), "MIDDLE"),
            *((f"{side}PADDING", (0, 0), (-1, -1), 8) for side in sides),
            spaceAfter=10,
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
            notice = phrase("This document is not a tax-stamped invoice (CFDI, Facturae).")
            page = phrase("Page {page} of {pages}", page=document.page, pages=pages)
            canvas.setFont(REGULAR, 7.5)
            canvas.setFillColor(GREY)
            canvas.drawString(_MARGIN + 3, 11 * mm, notice)
            subject = self._printable(self._subject)[:30]
            canvas.drawRightString(_MARGIN + self.width - 3, 11 * mm, f"{subject} · {page}")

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
        document.build(story)
        return file.getvalue(), document.page

    def _printable(self, text: str) -> str:
        composed = unicodedata.normalize("NFC", text.replace("\t", " "))
        shown = [char for char in composed if unicodedata.category(char) not in ("Cc", "Cf")]
        lacking = set(shown) - self._glyphs
        self._unprintable |= lacking
        return "".join("?" if char in lacking else char for char in shown)
