"""The accounts' stored movements, read from the log no further back than a command needs."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import NamedTuple, cast

from contador.adapters.database.base import Database
from contador.adapters.log.store import UnitOfWork
from contador.domain.core.events import Recorded
from contador.domain.ledger.brought_forward import SECOND_TRY, BroughtForward
from contador.domain.ledger.entries import EntryPosted, Kind, ledger_stream
from contador.projections.ledger.balances import find_starts

RecordedEntry = Recorded[EntryPosted]


class LedgerTail(NamedTuple):
    """An account's movements after a balance brought forward or, with no `start`, all of them."""

    start: BroughtForward | None
    movements: list[RecordedEntry]

    @property
    def version(self) -> int:
        return (self.start.version if self.start else 0) + len(self.movements)

    @property
    def had_write_off(self) -> bool:
        return bool(self.start and self.start.had_write_off) or any(
            recorded.event.kind is Kind.WRITE_OFF for recorded in self.movements
        )


# Whether an account's movements since a balance brought forward are all that is needed.
IsEnough = Callable[[BroughtForward, list[RecordedEntry]], bool]


class StoredMovements:
    """What it has read of an account it keeps. With no database it reads whole histories."""

    def __init__(self, uow: UnitOfWork, database: Database | None) -> None:
        self._uow, self._database = uow, database
        self._read: dict[str, LedgerTail] = {}

    def of(
        self, accounts: Iterable[str], is_enough: IsEnough | None = None
    ) -> dict[str, LedgerTail]:
        wanted = list(dict.fromkeys(accounts))
        self._read_from([account for account in wanted if account not in self._read], date.max)
        if is_enough and (short := self._short(wanted, is_enough)):
            self._read_from(list(short), min(short.values()) - SECOND_TRY)
            self._read_whole(list(self._short(short, is_enough)))
        return {account: self._read[account] for account in wanted}

    def _short(self, accounts: Iterable[str], is_enough: IsEnough) -> dict[str, date]:
        """Those that must be read further back, each with the day that it starts from now."""
        return {
            start.account: start.day
            for start, movements in map(self._read.__getitem__, accounts)
            if start and not is_enough(start, movements)
        }

    def _read_from(self, accounts: Sequence[str], day: date) -> None:
        if not accounts:
            return
        uow, whole = self._uow, set(accounts)
        starts = find_starts(self._database, uow.position, accounts, day) if self._database else {}
        tails = uow.streams_from({ledger_stream(name): s.version for name, s in starts.items()})
        for account, start in starts.items():
            # It starts with the balance's own movement, unless that is not of this log.
            tail = tails[ledger_stream(account)]
            if tail and tail[0].hash == start.hash:
                uow.have_read({ledger_stream(account): tail})
                self._read[account] = LedgerTail(start, cast(list[RecordedEntry], tail[1:]))
                whole.remove(account)
        self._read_whole(list(whole))

    def _read_whole(self, accounts: Sequence[str]) -> None:
        streams = self._uow.streams(map(ledger_stream, accounts))
        for account in accounts:
            movements = cast(list[RecordedEntry], streams[ledger_stream(account)])
            self._read[account] = LedgerTail(None, movements)
