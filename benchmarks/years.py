"""A generated utility's months, as the files and commands of its office.

Each month some meters go unread and are estimated, some readings are mistyped and corrected a month
later, and some tenants move.
"""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks import homes
from contador.domain.core.periods import add_months

FIRST_MONTH = date(2021, 11, 1)
UNREAD, MISTYPED, MOVING = 0.05, 0.01, 0.01
# Generated, for the days before the shipped prices begin.
_OLD_PRICES = [
    {"until": "2024-01-01", "social_bonus_per_day": "0.0104"},
    {"until": "2022-01-01", "power_toll.P1": "23", "power_toll.P2": "1", "vat_percent": "21"}
    | {"power_charge.P1": "7", "power_charge.P2": "0.5", "electricity_tax_percent": "5"}
    | {"electricity_tax_minimum_per_mwh": "1"},
]
_BANDS = {"kwh.P1": 0.29, "kwh.P2": 0.26, "kwh.P3": 0.45}


class RegisterUtility:
    """Spanish homes on three-band registers, each with its own power, prices and reading day."""

    def __init__(self, folder: Path, accounts, first=FIRST_MONTH, *, mishaps=True):
        self._mishaps = mishaps
        self.folder, self.first, self._random = folder, first, np.random.default_rng(15)
        self.contracts = homes.contracts(accounts, first)
        self.days = [date.fromisoformat(row["from"]).day for row in self.contracts]
        self._daily_kwh = self._random.uniform(4, 16, accounts)
        self._dials = self._random.integers(100, 20_000, (accounts, len(_BANDS)))
        self._to_correct = []

    def opening(self):
        rows = [self._reading(n, 0) for n in range(len(self.contracts))]
        prices = [{"tariff": "es/2.0TD", "from": "2021-01-01"} | row for row in _OLD_PRICES]
        return {
            "import prices": ("import", "prices", self._file("prices", prices)),
            "import contracts": ("import", "contracts", self._file("contracts", self.contracts)),
            "import registers": ("import", "registers", self._file("registers", rows)),
        }

    def month(self, number):
        """The commands of the month in which each contract's period of that number ends."""
        start, until = add_months(self.first, number), add_months(self.first, number + 1)
        count, chance = len(self.contracts), self._random.random
        used = self._daily_kwh * 30 * self._random.uniform(0.8, 1.25, count)
        self._dials += np.outer(used, list(_BANDS.values())).astype(int)
        unread, rows = chance(count) < UNREAD * self._mishaps, []
        corrections, self._to_correct = self._to_correct, []
        for n in range(count):
            rows.append(row := self._reading(n, number))
            if unread[n]:
                row |= {"estimated": "true", "kwh.P3": row["kwh.P3"] - 20}
            elif chance() < MISTYPED * self._mishaps:
                self._to_correct.append(dict(row))
                row["kwh.P3"] += 40
        issued = ("--issued", until - timedelta(1))
        commands = {"import registers": ("import", "registers", self._file(f"read-{number}", rows))}
        if corrections:
            file = self._file(f"reread-{number}", corrections)
            commands["import corrections"] = ("import", "registers", file, "--reason", "Misread")
        if moves := self._moves(number, ~unread & (chance(count) < MOVING * self._mishaps)):
            commands["import contracts"] = (
                "import",
                "contracts",
                self._file(f"moves-{number}", moves),
            )
        last_month = ("--from", add_months(start, -1), "--until", start)
        return commands | {
            "rebill": ("rebill", *issued),
            "bill": ("bill", *issued),
            "validate": ("validate", *last_month),
            "reconcile": ("reconcile", *last_month),
        }

    def _reading(self, n, month):
        row = {"meter": self.contracts[n]["meter"], "time": self._day(n, month)}
        row["estimated"] = "false"
        return row | dict(zip(_BANDS, self._dials[n].tolist(), strict=True))

    def _day(self, n, month):
        return add_months(self.first, month).replace(day=self.days[n]).isoformat()

    def _moves(self, month, moving):
        rows = []
        for n in np.flatnonzero(moving):
            old, day = self.contracts[n], self._day(n, month)
            self.contracts[n] = old | {"account": f"A{old['meter']}-{month}", "from": day}
            rows += [old | {"until": day}, self.contracts[n] | {"until": ""}]
        return rows

    def _file(self, name, rows):
        return homes.write(self.folder / f"{name}.csv", rows)
