"""Puts a bill for cancelled days beside its credit note, however much later it was issued.

So cancelling a bill and billing its days again is the same to the ledger as a correction: the debt
keeps its due date, and write-offs and recoveries end as they were.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby

from msgspec import structs

from contador.domain.ledger.entries import Entry, Kind

# A contract that is voided and entered again counts as the same one, if its meter is.
Aliases = dict[str | None, str | None]


def in_steps(entries: Iterable[Entry], same_contract: Aliases) -> Iterator[list[Entry]]:
    """The documents of one transaction together, and any other entry by itself.

    `same_contract` gains the aliases that these entries make.
    """
    for _, together in groupby(_beside_their_credit_notes(entries, same_contract), key=_step):
        yield list(together)


def _step(entry: Entry) -> object:
    return entry.recorded_at if entry.is_document else entry.position


def _beside_their_credit_notes(entries: Iterable[Entry], same_contract: Aliases) -> list[Entry]:
    placed: list[Entry] = []
    # Each credit note, with those of its days that have not been billed again.
    waiting: list[tuple[Entry, set[date]]] = []
    for entry in entries:
        if entry.contract in same_contract:
            entry = structs.replace(entry, contract=same_contract[entry.contract])
        if entry.kind is Kind.CREDIT_NOTE:
            waiting.append((entry, entry.days))
        note = _take_over(waiting, entry) if waiting and entry.kind is Kind.BILL else None
        if note is None:
            placed.append(entry)
            continue
        same_contract[entry.contract] = note.contract
        last = max(
            i
            for i, other in enumerate(placed)
            if other.is_document and other.recorded_at == note.recorded_at
        )
        placed.insert(
            last + 1, structs.replace(entry, recorded_at=note.recorded_at, contract=note.contract)
        )
    return placed


def _take_over(waiting: list[tuple[Entry, set[date]]], bill: Entry) -> Entry | None:
    """The last credit note whose days a bill takes, if any."""
    taken, days = None, bill.days
    for note, free in waiting:
        if (note.contract == bill.contract or note.meter == bill.meter) and not free.isdisjoint(
            days
        ):
            free -= days
            taken = note
    waiting[:] = [(note, free) for note, free in waiting if free]
    return taken
