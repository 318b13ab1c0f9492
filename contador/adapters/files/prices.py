"""A prices file: a row for each tariff, region and span of days, and a column for each price."""

from collections.abc import Callable
from pathlib import Path

from contador.adapters.files import dates, numbers
from contador.adapters.files.tables import known_headers, read_table
from contador.adapters.files.text import Spelling
from contador.domain.core.errors import blaming
from contador.domain.core.messages import message
from contador.domain.core.names import search_key
from contador.domain.tariffs.revisions import UNVERIFIED, PriceRow

ALIASES = {
    "tariff": ("tarifa",),
    "region": ("division", "zone", "zona"),
    "from": ("desde", "inicio", "start"),
    "until": ("hasta", "fin", "end"),
    "status": ("estado",),
}
_STATUSES = {
    "oficial": "official",
    "transcrito": "transcribed",
    "derivado": "derived",
    "sin verificar": UNVERIFIED,
}


class PricesFile:
    def __init__(self, path: Path, spelling: Spelling) -> None:
        self.table = read_table(path, known_headers(ALIASES), spelling)
        self.table.match(ALIASES)
        self.table.require("tariff", "from")
        if "until" not in self.table.columns:
            self.table.require("until", hint=message("files.leave_until_empty"))

    def rows(self, price_names: Callable[[str], list[str]]) -> list[tuple[str, PriceRow]]:
        """Each row with its tariff. A row that states no status is unverified."""
        table = self.table
        tariffs: list[str] = table.cells("tariff").to_list()
        known: list[str] = []
        for code in dict.fromkeys(tariffs):
            with blaming(field="tariff", row=tariffs.index(code)):
                known += price_names(code)
        names = table.take_the_rest(known)
        if not names:
            raise table.error(message("files.no_price_column"))
        mark = numbers.decimal_mark(table, [name for name in names if name in known])
        prices = {name: numbers.decimals(table, name, mark) for name in names}
        starts, untils = (dates.days(table, name, monthly=True) for name in ("from", "until"))
        regions, statuses = table.texts("region"), table.texts("status")
        rows = []
        for row, start in enumerate(starts):
            assert start is not None
            status = search_key(statuses[row] or UNVERIFIED)
            given = {name: value for name in names if (value := prices[name][row]) is not None}
            read = PriceRow(regions[row], start, untils[row], _STATUSES.get(status, status), given)
            rows.append((tariffs[row], read))
        return rows
