"""A price index: a row for each hour or quarter-hour."""

from decimal import Decimal
from pathlib import Path

import numpy as np

from contador.adapters.files import dates, numbers
from contador.adapters.files.clocks import ZoneClock
from contador.adapters.files.spacing import step_seconds
from contador.adapters.files.tables import known_headers, read_table
from contador.adapters.files.text import Spelling
from contador.domain.core.messages import message
from contador.domain.core.money import ARITHMETIC
from contador.domain.core.periods import zone
from contador.domain.metering.curves import MISSING

ALIASES = {
    "start": ("time", "datetime", "timestamp", "inicio", "fecha", "fecha_hora"),
    "price": ("precio", "value", "valor"),
}
# No tariff's kWh costs this much, in euros; a market's MWh nearly always does.
_LOOKS_LIKE_MWH = 5


class IndexFile:
    def __init__(self, path: Path, spelling: Spelling) -> None:
        self.table = read_table(path, known_headers(ALIASES), spelling)
        self.table.match(ALIASES)
        self.table.require("start", "price")

    def prices(self, *, timezone: str, per: str | None) -> list[tuple[int, int, Decimal]]:
        """Each row's first instant, its length, and its price a kWh."""
        table = self.table
        times = dates.stamps(table, "start")
        wall, offset = times.wall[times.of_row], times.offset[times.of_row]
        local, skipped = ZoneClock(zone(timezone).key).instants(wall)
        if (skipped := skipped & (offset == MISSING)).any():
            cause = message("files.cell.never_happened", timezone=timezone)
            raise table.bad_cell("start", int(skipped.argmax()), cause)
        start = np.where(offset == MISSING, local, wall - offset)
        with table.locating():
            seconds = step_seconds(start, np.arange(len(start))) or 3600
        mark = numbers.decimal_mark(table, ["price"])
        values = [price or Decimal(0) for price in numbers.decimals(table, "price", mark)]
        if per is None and (dearest := max(values)) > _LOOKS_LIKE_MWH:
            raise table.bad_cell("price", values.index(dearest), message("files.cell.maybe_mwh"))
        shift = -3 if per == "mwh" else 0
        pairs = zip(start.tolist(), values, strict=True)
        return [(at, seconds, ARITHMETIC.scaleb(value, shift)) for at, value in pairs]
