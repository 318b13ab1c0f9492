"""Stores feeders, and reads them back."""

from collections.abc import Sequence
from typing import cast

from msgspec import Struct

from contador.adapters.log.store import LogView, UnitOfWork
from contador.adapters.opendss.engine import is_installed
from contador.adapters.opendss.flow import open_solver
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import ReadView, Services
from contador.domain.core.errors import NotFound
from contador.domain.core.events import CommandMeta, Recorded
from contador.domain.core.names import identifier
from contador.domain.grid.hosting.events import FEEDERS, FeederStored, feeder_stream
from contador.domain.grid.hosting.feeders import Feeder
from contador.domain.grid.hosting.settings import Conditions
from contador.domain.grid.hosting.simulation import FeederSimulation
from contador.domain.grid.long_lists import suggest_briefly

StoredFeeder = Recorded[FeederStored]


class FeederVersion(Struct, frozen=True):
    feeder: str
    version: int
    changed: bool


def store_feeder(
    services: Services, meta: CommandMeta, model: Feeder, name: str | None = None
) -> CommandResult[FeederVersion]:
    """Store a feeder, by default under its transformer's name.

    If OpenDSS is installed, a feeder whose power flow does not converge is refused.
    """
    name = identifier(model.transformer if name is None else name, field="id")
    model.check()
    if is_installed():
        with open_solver(model) as solver:
            FeederSimulation(solver, model.demand_kva(), Conditions())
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
    version = last.stream_version if last else 0
    if last and last.event == fact:
        return FeederVersion(name, version, changed=False)
    uow.add(fact)
    return FeederVersion(name, version + 1, changed=True)


def feeder_ids(log: LogView) -> list[str]:
    return sorted(name for page in log.keys(FEEDERS) for name in page)


def find_feeders(view: ReadView, names: Sequence[str]) -> dict[str, StoredFeeder]:
    histories = view.log.streams(map(feeder_stream, names)).values()
    latest = [cast(StoredFeeder, history[-1]) for history in histories if history]
    return {stored.event.feeder: stored for stored in latest}


def feeder_named(view: ReadView, name: str) -> StoredFeeder:
    name = identifier(name, field="feeder")
    if stored := find_feeders(view, [name]).get(name):
        return stored
    hint = suggest_briefly(name, feeder_ids(view.log))
    raise NotFound("hosting.no_feeder", feeder=name, hint=hint, field="feeder")


def model_of(log: LogView, name: str, version: int) -> Feeder:
    return cast(StoredFeeder, log.stream(feeder_stream(name))[version - 1]).event.model
