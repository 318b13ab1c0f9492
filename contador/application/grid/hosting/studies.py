"""Runs a hosting study, records it, and runs it again from the log to compare."""

from collections.abc import Callable, Sequence
from typing import ClassVar, cast

import numpy as np
from msgspec.structs import replace

from contador.adapters.log.store import LogView, UnitOfWork
from contador.adapters.opendss.engine import require_installed
from contador.application.core.batches import BatchTask, share
from contador.application.core.commands import CommandResult, completed, execute, transact
from contador.application.core.services import ReadView, Services
from contador.application.grid.hosting.costs import ChargerBills
from contador.application.grid.hosting.feeders import add_feeder, feeder_named, model_of
from contador.application.grid.hosting.loads import loaded
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.core.errors import ContadorError, NotFound
from contador.domain.core.events import CommandMeta, Recorded
from contador.domain.grid.hosting.capacity import Hosting, limits_of, spread_of, typical_first
from contador.domain.grid.hosting.day import STEPS
from contador.domain.grid.hosting.events import HostingStudied, hosting_stream
from contador.domain.grid.hosting.feeders import Feeder
from contador.domain.grid.hosting.findings import Findings
from contador.domain.grid.hosting.nights import full_power_kw
from contador.domain.grid.hosting.settings import Pricing, StudySettings
from contador.domain.grid.hosting.summary import answer_of, day_of
from contador.projections.core.base import Window
from contador.projections.grid.hosting import list_studies, study_positions

Study = Recorded[HostingStudied]
Advance = Callable[[int], None]


def study_hosting(
    services: Services,
    meta: CommandMeta,
    feeder: str | Feeder,
    settings: StudySettings,
    advance: Advance = lambda placements: None,
) -> CommandResult[str]:
    """The new study's id. A feeder that is given whole is stored with the study, or not at all."""
    require_installed()
    settings.check()

    def content() -> object:
        return "hosting", feeder, settings

    if earlier := completed(services.log.view(), meta, returns=str, content=content):
        return earlier
    stored = feeder_named(services.as_of(), feeder) if isinstance(feeder, str) else None
    model = stored.event.model if stored else cast(Feeder, feeder)
    name = stored.event.feeder if stored else model.transformer
    model.check()

    def publish(uow: UnitOfWork) -> None:
        tariffs = Tariffs(uow)
        tariffs.publish(uow, [tariffs.tariff((settings.pricing or Pricing()).tariff).code])

    snapshot = services.as_of(transact(services, replace(meta, key=None), publish).position)
    findings = _studied(snapshot, model, settings, advance)

    def decide(uow: UnitOfWork) -> str:
        version = stored.stream_version if stored else add_feeder(uow, name, model).version
        last = uow.last(hosting_stream(name))
        fact = HostingStudied(
            study=f"{name}-{last.stream_version + 1 if last else 1}",
            feeder=name,
            feeder_version=version,
            seen_position=snapshot.position,
            settings=settings,
            findings=findings,
        )
        uow.add(fact)
        return fact.study

    return execute(services, meta, decide, returns=str, content=content)


def repeat_study(services: Services, study: HostingStudied, advance: Advance) -> list[str]:
    """The parts of its findings that come out differently now. There should be none."""
    require_installed()
    model = model_of(services.log.view(), study.feeder, study.feeder_version)
    again = _studied(services.as_of(study.seen_position), model, study.settings, advance)
    parts = Findings.__struct_fields__
    return [part for part in parts if getattr(again, part) != getattr(study.findings, part)]


def find_studies(snapshot: ReadView, ids: Sequence[str]) -> dict[str, Study]:
    found = _studies_at(snapshot.log, snapshot.ask(study_positions, ids))
    return {each.event.study: each for each in found}


def study_named(snapshot: ReadView, name: str) -> Study:
    if found := find_studies(snapshot, [name]).get(name):
        return found
    raise NotFound(f'There is no study "{name}". List them with: contador studies', field="study")


def studies_in(snapshot: ReadView, window: Window, feeder: str | None = None) -> list[Study]:
    return _studies_at(snapshot.log, snapshot.ask(list_studies, window, feeder))


def _studies_at(log: LogView, positions: Sequence[int]) -> list[Study]:
    found = log.at(positions)
    return [cast(Study, found[position]) for position in positions]


class _Studying(BatchTask[int, Findings], frozen=True):
    """A study is one piece, because each placement's search starts from those before it."""

    heavy: ClassVar[bool] = True
    model: Feeder
    settings: StudySettings

    def begin(self, services: Services) -> Callable[[int], Findings]:
        return lambda at: _findings(
            services.as_of(at), self.model, self.settings, lambda done: None
        )


def _studied(
    snapshot: ReadView, model: Feeder, settings: StudySettings, advance: Advance
) -> Findings:
    if not snapshot.services.workers:
        return _findings(snapshot, model, settings, advance)
    [(_, findings)] = share(snapshot.services, _Studying(model, settings), [snapshot.position])
    advance(settings.placements)
    return findings


def _findings(
    snapshot: ReadView, model: Feeder, settings: StudySettings, advance: Advance
) -> Findings:
    pricing, vehicle = settings.pricing or Pricing(), settings.vehicle
    tariffs = Tariffs(snapshot.log)
    tariff = tariffs.logged(tariffs.spelled(pricing.tariff))
    with loaded(snapshot, model, settings.conditions) as (grid, basis, timezone, notes):
        rating: ChargerBills | None
        try:
            rating = ChargerBills(tariff, pricing, timezone)
            prices = rating.prices(vehicle.charger_kw)
        except ContadorError as error:
            if settings.pricing:
                raise
            rating, prices = None, np.zeros(STEPS)
            notes.append(f"Charging is not priced. {error}")
        hosting = Hosting(model, grid, settings, prices)
        placements = hosting.placements(advance)
        hosted, alone = map(hosting.night, (typical_first(placements)[0].visits, hosting.first))
        bills, own = (rating.bills(night.kw) if rating else [] for night in (hosted, alone))
        return Findings(
            vehicles=spread_of(placements),
            limits=limits_of(placements),
            answer=answer_of(grid, alone, [each.total for each in own]) if hosting.first else None,
            basis=basis,
            base=day_of(grid, hosting.night([]), [], 1),
            hosted=day_of(grid, hosted, [each.total for each in bills], settings.coincidence),
            cost=rating.cost(bills, full_power_kw(vehicle)) if rating and bills else None,
            notes=notes,
        )
