"""A bar for each of the last periods billed."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from reportlab.graphics.shapes import Drawing, Line, Rect, String
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Flowable

from contador.adapters.documents.pages import ACCENT, GREY, HEADING, INK, PALE, REGULAR, RULE, Paper
from contador.adapters.wording import phrase, reader
from contador.domain.core.money import ONE, round_half_up
from contador.domain.core.periods import DAY, Period

# A year and a month, so that the same month of last year shows.
BARS = 13
_FEWEST_SLOTS = 6
_HEIGHT, _FLOOR, _HEADROOM, _TYPE = 88, 18, 10, 6.5


def past_use(paper: Paper, kwh: Mapping[Period, Decimal], share: float) -> list[Flowable]:
    periods = sorted(kwh)[-BARS:]
    if not periods:
        return []
    words, width = reader(), paper.width * share
    slot = width / max(len(periods), _FEWEST_SLOTS)
    highest = max(kwh[period] for period in periods) or ONE
    figures = [words.number(round_half_up(kwh[period], ONE)) for period in periods]
    size = min(_TYPE, 0.92 * slot / max(stringWidth(figure, REGULAR, 1) for figure in figures))
    drawing, year = Drawing(width, _HEIGHT), None

    def write(text: str, x: float, y: float, **style: Any) -> None:
        drawing.add(String(x, y, text, fontName=REGULAR, textAnchor="middle", **style))

    for index, (period, figure) in enumerate(zip(periods, figures, strict=True)):
        x, middle = slot * (index + 0.5), period.start + DAY * (period.days // 2)
        height = float(kwh[period] / highest) * (_HEIGHT - _FLOOR - _HEADROOM)
        paint: Any = {"fillColor": ACCENT if period == periods[-1] else PALE, "strokeColor": None}
        drawing.add(Rect(x - slot / 3, _FLOOR, slot / 1.5, height, **paint))
        write(figure, x, _FLOOR + height + 2.5, fontSize=size, fillColor=INK)
        write(words.month(middle), x, _FLOOR - 8, fontSize=_TYPE, fillColor=GREY)
        if middle.year != year:
            write(str(year := middle.year), x, _FLOOR - 16, fontSize=_TYPE, fillColor=GREY)
    drawing.add(Line(0, _FLOOR, width, _FLOOR, strokeColor=RULE, strokeWidth=0.5))
    return [paper.text(phrase("Past use, in kWh"), HEADING), drawing]
