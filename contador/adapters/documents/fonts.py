"""The type that documents are set in. Each PDF embeds its own copy of the letters that it needs."""

import zlib
from collections import defaultdict
from functools import cache, cached_property, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple

from reportlab.lib.rl_accel import fp_str
from reportlab.pdfbase import pdfdoc, pdfmetrics
from reportlab.pdfbase.ttfonts import FF_SYMBOLIC, SUBSETN, TTFont, makeToUnicodeCMap

REGULAR, BOLD = "Roboto-Regular", "Roboto-Medium"
# Every document embeds these and ASCII, so that most need the very same subset of a font.
_USUAL = "áéíóúüñçàèòïÁÉÍÓÚÑºª·–×−€«»"


class _Subset(NamedTuple):
    """Up to 256 letters of a font. Its program and its map back to Unicode are compressed."""

    name: str
    widths: str
    program: bytes
    program_length: int
    to_unicode: bytes


class Font(TTFont):
    """The library's font, but it cuts and compresses a subset once, and not for each document."""

    face: Any
    state: Any

    def width(self, text: str, size: float) -> float:
        return sum(map(self._widths.__getitem__, text)) * size / 1000

    @cached_property
    def _widths(self) -> dict[str, float]:
        known = {chr(code): width for code, width in self.face.charWidths.items()}
        return defaultdict(lambda: self.face.defaultWidth, known)

    def splitString(self, text: Any, doc: Any, encoding: str = "utf-8") -> Any:  # noqa: N802
        if doc not in self.state:
            super().splitString(_USUAL, doc)
        return super().splitString(text, doc, encoding)

    def addObjects(self, doc: Any) -> None:  # noqa: N802
        for number, letters in enumerate(self.state[doc].subsets):
            name = self.getSubsetInternalName(number, doc)[1:]
            subset = _subset(self.fontName, number, tuple(letters))
            font = {
                "Type": "/Font",
                "Subtype": "/TrueType",
                "BaseFont": f"/{subset.name}",
                "FirstChar": 0,
                "LastChar": len(letters) - 1,
                "Widths": subset.widths,
                "ToUnicode": doc.Reference(_compressed(subset.to_unicode)),
                "FontDescriptor": doc.Reference(self._descriptor(doc, subset)),
            }
            doc.idToObject["BasicFonts"].dict[name] = doc.Reference(pdfdoc.PDFDictionary(font))
        del self.state[doc]

    def _descriptor(self, doc: Any, subset: _Subset) -> pdfdoc.PDFDictionary:
        face, program = self.face, _compressed(subset.program, Length1=subset.program_length)
        return pdfdoc.PDFDictionary(
            {
                "Type": "/FontDescriptor",
                "FontName": f"/{subset.name}",
                "Flags": FF_SYMBOLIC,
                "FontBBox": pdfdoc.PDFArray(face.bbox),
                "Ascent": face.ascent,
                "Descent": face.descent,
                "CapHeight": face.capHeight,
                "ItalicAngle": face.italicAngle,
                "StemV": face.stemV,
                "MissingWidth": face.defaultWidth,
                "FontFile2": doc.Reference(program),
            }
        )


@cache
def fonts() -> dict[str, Font]:
    folder = files("font_roboto") / "files"
    loaded = {name: Font(name, str(folder / f"{name}.ttf")) for name in (REGULAR, BOLD)}
    for font in loaded.values():
        pdfmetrics.registerFont(font)
    return loaded


@cache
def printable_characters() -> frozenset[str]:
    return frozenset(map(chr, fonts()[REGULAR].face.charToGlyph))


@lru_cache(maxsize=64)
def _subset(font: str, number: int, letters: tuple[int, ...]) -> _Subset:
    face = fonts()[font].face
    name, program = (SUBSETN(number) + b"+" + face.name).decode(), face.makeSubset(letters)
    return _Subset(
        name=name,
        widths=f"[{fp_str(*map(face.getCharWidth, letters))}]",
        program=zlib.compress(program),
        program_length=len(program),
        to_unicode=zlib.compress(makeToUnicodeCMap(name, letters).encode()),
    )


def _compressed(content: bytes, **entries: int) -> pdfdoc.PDFStream:
    return pdfdoc.PDFStream(pdfdoc.PDFDictionary({"Filter": "/FlateDecode", **entries}), content)
