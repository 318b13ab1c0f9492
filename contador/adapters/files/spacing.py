"""How long the intervals are in a file that gives one time a row."""

import numpy as np

from contador.adapters.files.dates import DAY_SECONDS
from contador.domain.core.errors import Invalid
from contador.domain.metering.curves import Ints

# So many equal steps in a row are another spacing, and not chance gaps.
_RUN_OF_ANOTHER_SPACING = 6


def step_seconds(instants: Ints, rows: Ints) -> int | None:
    """The usual distance between rows, if every other is a gap of whole intervals."""
    steps = np.diff(instants)
    if len(steps) and steps[0] > 0 and (steps == steps[0]).all():
        return int(steps[0])
    ordered, firsts = np.unique(instants, return_index=True)
    steps = np.diff(ordered)
    if not len(steps):
        return None
    lengths, counts = np.unique(steps, return_counts=True)
    step = int(lengths[counts.argmax()])
    odd = steps % step != 0
    longer = (steps[1:] > step) & (steps[1:] == steps[:-1])
    if len(longer) >= _RUN_OF_ANOTHER_SPACING:
        runs = np.lib.stride_tricks.sliding_window_view(longer, _RUN_OF_ANOTHER_SPACING - 1)
        odd[: len(runs)] |= runs.all(axis=1)
    if odd.any():
        at = int(odd.argmax())
        raise Invalid(
            "files.uneven_spacing",
            usual=f"{step / 60:g}",
            minutes=f"{steps[at] / 60:g}",
            field="time",
            row=int(rows[firsts[at + 1]]),
        )
    return step


def calendar_step(wall: Ints, rows: Ints, direction: int) -> Ints | None:
    """The midnight after or before each row, if the rows are whole days or calendar months."""
    if (wall % DAY_SECONDS).any() or (wall == wall[0]).all():
        return None
    months = wall.astype("datetime64[s]").astype("datetime64[M]")
    if (_seconds(months) == wall).all():
        count = int(np.diff(np.unique(months)).astype(np.int64).min())
        return _seconds(months + direction * count)
    return wall + direction * (step_seconds(wall, rows) or DAY_SECONDS)


def _seconds(months: np.typing.NDArray[np.datetime64]) -> Ints:
    return months.astype("datetime64[s]").astype(np.int64)
