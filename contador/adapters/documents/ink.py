"""The marks that documents are made of: words, boxes and rules. A colour is written as #rrggbb."""

from functools import cache
from typing import Any, NamedTuple

from reportlab.pdfgen.canvas import Canvas

from contador.adapters.documents.fonts import fonts


class Style(NamedTuple):
    font: str
    size: float
    color: str
    flush_right: bool = False
    space_before: float = 0
    space_after: float = 0

    @property
    def leading(self) -> float:
        return self.size * 1.25

    def width(self, text: str) -> float:
        return fonts()[self.font].width(text, self.size)


class Rule(NamedTuple):
    weight: float
    color: str


class Ink(Canvas):
    """A canvas that writes each mark in one step. The library's own calls take many."""

    _doc: Any

    def words(self, x: float, y: float, text: str, style: Style) -> None:
        font, document = fonts()[style.font], self._doc
        runs = [
            f"{font.getSubsetInternalName(subset, document)} {style.size:g} Tf <{codes.hex()}> Tj"
            for subset, codes in font.splitString(text, document)
        ]
        self.addLiteral(f"BT {_rgb(style.color)} rg {x:.3f} {y:.3f} Td {' '.join(runs)} ET")

    def box(self, x: float, y: float, width: float, height: float, color: str) -> None:
        self.addLiteral(f"{_rgb(color)} rg {x:.3f} {y:.3f} {width:.3f} {height:.3f} re f")

    def rule(self, x: float, y: float, width: float, rule: Rule) -> None:
        ends = f"{x:.3f} {y:.3f} m {x + width:.3f} {y:.3f} l"
        self.addLiteral(f"{_rgb(rule.color)} RG {rule.weight} w 1 J {ends} S")


@cache
def _rgb(color: str) -> str:
    return " ".join(f"{part / 255:.6f}" for part in bytes.fromhex(color[1:]))
