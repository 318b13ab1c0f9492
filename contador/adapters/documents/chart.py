"""A bar for each of the last periods billed."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from reportlab.platypus import Flowable

from contador.adapters.documents.fonts import REGULAR
from contador.adapters.documents.ink import Rule, Style
from contador.adapters.documents.pages import ACCENT, GREY, HEADING, INK, PALE, RULE, Paper
from contador.adapters.wording import phrase, reader
from contador.domain.core.money import ONE, round_half_up
from contador.domain.core.periods import DAY, Period

# A year and a month, so that the same month of last year shows.
BARS = 13
_FEWEST_SLOTS = 6
_HEIGHT, _FLOOR, _HEADROOM = 88, 18, 10
_LABEL = Style(REGULAR, 6.5, GREY)


def past_use(paper: Paper, kwh: Mapping[Period, Decimal], share: float) -> list[Flowable]:
    if not kwh:
        return []
    shown = {period: kwh[period] for period in sorted(kwh)[-BARS:]}
    return [paper.text(phrase("Past use, in kWh"), HEADING), _Bars(shown, paper.width * share)]


class _Bars(Flowable):
    def __init__(self, kwh: Mapping[Period, Decimal], width: float) -> None:
        super().__init__()
        self._kwh, self.width, self.height = kwh, width, _HEIGHT

    def draw(self) -> None:
        ink: Any = self.canv
        words, kwh = reader(), self._kwh
        slot = self.width / max(len(kwh), _FEWEST_SLOTS)
        highest, last, year = max(kwh.values()) or ONE, max(kwh), None
        figures = [words.number(round_half_up(use, ONE)) for use in kwh.values()]
        shrink = min(1, 0.92 * slot / max(map(_LABEL.width, figures)))
        figure_style = Style(REGULAR, _LABEL.size * shrink, INK)

        def write(text: str, x: float, y: float, style: Style = _LABEL) -> None:
            ink.words(x - style.width(text) / 2, y, text, style)

        for index, (period, figure) in enumerate(zip(kwh, figures, strict=True)):
            x, middle = slot * (index + 0.5), period.start + DAY * (period.days // 2)
            height = float(kwh[period] / highest) * (_HEIGHT - _FLOOR - _HEADROOM)
            ink.box(x - slot / 3, _FLOOR, slot / 1.5, height, ACCENT if period == last else PALE)
            write(figure, x, _FLOOR + height + 2.5, figure_style)
            write(words.month(middle), x, _FLOOR - 8)
            if middle.year != year:
                write(str(year := middle.year), x, _FLOOR - 16)
        ink.rule(0, _FLOOR, self.width, Rule(0.5, RULE))
