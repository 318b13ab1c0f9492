"""Tables with columns of given widths. The library's own cost more than all the rest of a bill."""

from bisect import bisect_right
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

from reportlab.platypus import Flowable

from contador.adapters.documents.ink import Rule

# What is in a cell, from the top down.
Cell = Sequence[Flowable]
_ANY_HEIGHT = 72_000


class Padding(NamedTuple):
    top: float = 1.8
    bottom: float = 1.8
    left: float = 3
    right: float = 3


class Row(NamedTuple):
    """No page ends just above a row that `stays` with the one before it."""

    cells: Sequence[Cell]
    fill: str | None = None
    above: Rule | None = None
    below: Rule | None = None
    stays: bool = False


@dataclass(eq=False)
class Table(Flowable):
    """If it is `headed`, its first row starts each page. A `divisible` one has a single row."""

    rows: Sequence[Row]
    widths: Sequence[float]
    padding: Padding = Padding()  # noqa: RUF009
    headed: bool = False
    divisible: bool = False
    centred: bool = False
    least_height: float = 0
    space_after: float = 0

    def __post_init__(self) -> None:
        super().__init__()

    def getSpaceAfter(self) -> float:  # noqa: N802
        return self.space_after

    def wrap(self, aW: float, aH: float) -> tuple[float, float]:  # noqa: N803
        return sum(self.widths), sum(self._heights)

    def split(self, aW: float, aH: float) -> list[Flowable]:  # noqa: N803
        if self.divisible:
            return self._cut_row(aH)
        fitting = bisect_right(list(accumulate(self._heights)), aH)
        if fitting == len(self.rows):
            return [self]
        while fitting and self.rows[fitting].stays:
            fitting -= 1
        heading = self.rows[: self.headed]
        if fitting <= len(heading):
            return []
        first, rest = self.rows[:fitting], [*heading, *self.rows[fitting:]]
        return [replace(self, rows=first), replace(self, rows=rest)]

    def drawOn(self, canvas: Any, x: float, y: float, _sW: float = 0) -> None:  # noqa: N802, N803
        width, top, padding = sum(self.widths), y + sum(self._heights), self.padding
        lefts = list(accumulate(self.widths[:-1], initial=x + padding.left))
        for row, height, stacks in zip(self.rows, self._heights, self._stacks, strict=True):
            if row.fill:
                canvas.box(x, top - height, width, height, row.fill)
            for left, cell, stack in zip(lefts, row.cells, stacks, strict=True):
                spare = height - padding.top - padding.bottom - stack[-1] if self.centred else 0
                for flowable, depth in zip(cell, stack[1:], strict=True):
                    flowable.drawOn(canvas, left, top - padding.top - spare / 2 - depth)
            for level, rule in ((top, row.above), (top - height, row.below)):
                if rule:
                    canvas.rule(x, level, width, rule)
            top -= height

    @cached_property
    def _inner_widths(self) -> list[float]:
        return [width - self.padding.left - self.padding.right for width in self.widths]

    @cached_property
    def _stacks(self) -> list[list[list[float]]]:
        return [list(map(_stacked, row.cells, self._inner_widths)) for row in self.rows]

    @cached_property
    def _heights(self) -> list[float]:
        padding = self.padding.top + self.padding.bottom
        tallest = (max(stack[-1] for stack in row) for row in self._stacks)
        return [max(height + padding, self.least_height) for height in tallest]

    def _cut_row(self, height: float) -> list[Flowable]:
        [row], room = self.rows, height - self.padding.top - self.padding.bottom
        parts = [_cut(*column, room) for column in zip(row.cells, self._inner_widths, strict=True)]
        upper, lower = zip(*parts, strict=True)
        if height < self.least_height or not any(upper):
            return []
        return [replace(self, rows=[row._replace(cells=cells)]) for cells in (upper, lower)]


def _stacked(cell: Cell, width: float) -> list[float]:
    """Zero, and then how far below the top of a cell each thing in it ends."""
    depths, gap = [0.0], None
    for flowable in cell:
        _, height = flowable.wrap(width, _ANY_HEIGHT)
        depths.append(depths[-1] + height + (0 if gap is None else gap + flowable.getSpaceBefore()))
        gap = flowable.getSpaceAfter()
    return depths


def _cut(cell: Cell, width: float, height: float) -> tuple[Cell, Cell]:
    """What fits in a height, and the rest."""
    depths = _stacked(cell, width)
    whole = bisect_right(depths[1:], height)
    # A paragraph that cannot be split forgets its lines, so a copy is asked.
    halves = copy(cell[whole]).split(width, height - depths[whole]) if cell[whole:] else []
    if len(halves) == 2:
        return [*cell[:whole], halves[0]], [halves[1], *cell[whole + 1 :]]
    return cell[:whole], cell[whole:]
