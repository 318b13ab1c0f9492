"""Stores feeders, and reads them back."""

from collections.abc import Sequence
from typing import cast

from msgspec import Struct

from contador.adapters.log.store import LogView, UnitOfWork
from contador.adapters.opendss.engine import is_installed
from contador.adapters.opendss.flow import open_grid
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import ReadView, Services
from contador.domain.core.errors import NotFound, suggest
from contador.domain.core.events import CommandMeta, Recorded
from contador.domain.core.names import identifier
from contador.domain.grid.hosting.events import FEEDERS, FeederStored, feeder_stream
from contador.domain.grid.hosting.feeders import Feeder
from contador.domain.grid.hosting.grid import LoadedGrid
from contador.domain.grid.hosting.settings import Conditions

StoredFeeder = Recorded[FeederStored]


class FeederVersion(Struct, frozen=True):
    feeder: str
    version: int
    changed: bool


def store_feeder(
    services: Services, meta: CommandMeta, model: Feeder, name: str | None = None
) -> CommandResult[FeederVersion]:
    """It is named for its transformer by default. Where OpenDSS is there, its day must solve."""
    name = identifier(model.transformer if name is None else name, field="id")
    model.check()
    if is_installed():
        with open_grid(model) as grid:
            LoadedGrid(grid, model.demand_kva(), Conditions())
    return execute(
        services,
        meta,
        lambda uow: add_feeder(uow, name, model),
        returns=FeederVersion,
        content=lambda: ("feeder", name, model),
    )


def add_feeder(uow: UnitOfWork, name: str, model: Feeder) -> FeederVersion:
    """A model that differs from the stored one is its next version. Old studies keep theirs."""
    fact, last = FeederStored(feeder=name, model=model), uow.last(feeder_stream(name))
    if changed := last is None or last.event != fact:
        uow.add(fact)
    return FeederVersion(name, (last.stream_version if last else 0) + changed, changed)


def feeder_ids(log: LogView) -> list[str]:
    return sorted(name for page in log.keys(FEEDERS) for name in page)


def find_feeders(snapshot: ReadView, names: Sequence[str]) -> dict[str, StoredFeeder]:
    histories = snapshot.log.streams(map(feeder_stream, names)).values()
    latest = [cast(StoredFeeder, history[-1]) for history in histories if history]
    return {each.event.feeder: each for each in latest}


def feeder_named(snapshot: ReadView, name: str) -> StoredFeeder:
    name = identifier(name, field="feeder")
    if found := find_feeders(snapshot, [name]).get(name):
        return found
    hint = suggest(name, feeder_ids(snapshot.log))
    raise NotFound(f'There is no stored feeder "{name}". {hint[:300]}', field="feeder")


def model_of(log: LogView, name: str, version: int) -> Feeder:
    return cast(StoredFeeder, log.stream(feeder_stream(name))[version - 1]).event.model
