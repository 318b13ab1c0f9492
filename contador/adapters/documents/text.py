"""Lines of text. Most fit their place and are set directly; the library wraps the others."""

import re
from functools import cache
from html import escape
from typing import Any

from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import Flowable, Paragraph

from contador.adapters.documents.ink import Style

_BREAKING_SPACES = re.compile(r"[^\S\N{NO-BREAK SPACE}]+")
_BEFORE_ASIDE = "\N{NO-BREAK SPACE} "


class Text(Flowable):
    """Printable lines, which are never read as markup. An aside follows the last of them."""

    def __init__(self, lines: list[str], style: Style, aside: tuple[str, Style] | None) -> None:
        super().__init__()
        self._lines, self._style = [_spaced(line) for line in lines], style
        self._widths = [style.width(line) for line in self._lines]
        self._widest, self._aside = max(self._widths, default=0), None
        if aside:
            text, smaller = self._aside = _spaced(aside[0]), aside[1]
            self._widest += style.width(_BEFORE_ASIDE) + smaller.width(text)

    def getSpaceBefore(self) -> float:  # noqa: N802
        return self._style.space_before

    def getSpaceAfter(self) -> float:  # noqa: N802
        return self._style.space_after

    def wrap(self, aW: float, aH: float) -> tuple[float, float]:  # noqa: N803
        self.width = aW
        if self._fits():
            self.height = len(self._lines) * self._style.leading
        else:
            self._paragraph = self._as_paragraph()
            _, self.height = self._paragraph.wrap(aW, aH)
        return aW, self.height

    def split(self, aW: float, aH: float) -> list[Flowable]:  # noqa: N803
        return self._as_paragraph().split(aW, aH)

    def drawOn(self, canvas: Any, x: float, y: float, _sW: float = 0) -> None:  # noqa: N802, N803
        if not self._fits():
            self._paragraph.drawOn(canvas, x, y)
            return
        style = self._style
        baseline = y + self.height - style.size
        for line, width in zip(self._lines, self._widths, strict=True):
            left = x + self.width - width if style.flush_right else x
            canvas.words(left, baseline, line + _BEFORE_ASIDE if self._aside else line, style)
            if self._aside:
                canvas.words(left + width + style.width(_BEFORE_ASIDE), baseline, *self._aside)
            baseline -= style.leading

    def _fits(self) -> bool:
        plain = not self._aside or (len(self._lines) == 1 and not self._style.flush_right)
        return plain and self._widest <= self.width

    def _as_paragraph(self) -> Paragraph:
        markup = "<br/>".join(map(escape, self._lines))
        if self._aside:
            text, smaller = self._aside
            font = f'<font size="{smaller.size}" color="{smaller.color}">'
            markup += f"&nbsp; {font}{escape(text)}</font>"
        return Paragraph(markup, _paragraph_style(self._style))


def _spaced(line: str) -> str:
    plain = line.isascii() and "  " not in line
    return (line if plain else _BREAKING_SPACES.sub(" ", line)).strip(" ")


@cache
def _paragraph_style(style: Style) -> ParagraphStyle:
    return ParagraphStyle(
        style.font,
        fontName=style.font,
        fontSize=style.size,
        leading=style.leading,
        textColor=HexColor(style.color),
        alignment=TA_RIGHT if style.flush_right else TA_LEFT,
        spaceBefore=style.space_before,
        spaceAfter=style.space_after,
    )
