"""Runs a hosting study, records it, and runs it again from the log to compare."""

from collections.abc import Callable, Sequence
from typing import ClassVar, cast

import numpy as np
from msgspec.structs import replace

from contador.adapters.log.store import Change, View
from contador.adapters.opendss.engine import require_installed
from contador.application.core.batches import Shared, share
from contador.application.core.commands import Done, completed, execute, transact
from contador.application.core.services import Books, Snapshot
from contador.application.grid.hosting.costs import ChargerBills
from contador.application.grid.hosting.feeders import add_feeder, feeder_named, model_of
from contador.application.grid.hosting.loads import loaded
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.core.errors import ContadorError, NotFound
from contador.domain.core.events import Origin, Recorded
from contador.domain.grid.hosting.capacity import Hosting, limits_of, spread_of, typical_first
from contador.domain.grid.hosting.day import STEPS
from contador.domain.grid.hosting.events import HostingStudied, hosting_stream
from contador.domain.grid.hosting.feeders import Feeder
from contador.domain.grid.hosting.findings import Findings
from contador.domain.grid.hosting.nights import full_power_kw
from contador.domain.grid.hosting.settings import Pricing, Settings
from contador.domain.grid.hosting.summary import answer_of, day_of
from contador.projections.core.base import Window
from contador.projections.grid.hosting import list_studies, study_positions

Study = Recorded[HostingStudied]
Advance = Callable[[int], None]


def study_hosting(
    books: Books,
    origin: Origin,
    feeder: str | Feeder,
    settings: Settings,
    advance: Advance = lambda placements: None,
) -> Done[str]:
    """The new study's id. A feeder that is given whole is stored with the study, or not at all."""
    require_installed()
    settings.check()

    def content() -> object:
        return "hosting", feeder, settings

    if earlier := completed(books.log.view(), origin, returns=str, content=content):
        return earlier
    stored = feeder_named(books.as_of(), feeder) if isinstance(feeder, str) else None
    model = stored.event.model if stored else cast(Feeder, feeder)
    name = stored.event.feeder if stored else model.transformer
    model.check()

    def publish(change: Change) -> None:
        tariffs = Tariffs(change)
        tariffs.publish(change, [tariffs.tariff((settings.pricing or Pricing()).tariff).code])

    snapshot = books.as_of(transact(books, replace(origin, key=None), publish).position)
    findings = _studied(snapshot, model, settings, advance)

    def decide(change: Change) -> str:
        version = stored.stream_version if stored else add_feeder(change, name, model).version
        last = change.last(hosting_stream(name))
        fact = HostingStudied(
            study=f"{name}-{last.stream_version + 1 if last else 1}",
            feeder=name,
            feeder_version=version,
            seen_position=snapshot.position,
            settings=settings,
            findings=findings,
        )
        change.add(fact)
        return fact.study

    return execute(books, origin, decide, returns=str, content=content)


def repeat_study(books: Books, study: HostingStudied, advance: Advance) -> list[str]:
    """The parts of its findings that come out differently now. There should be none."""
    require_installed()
    model = model_of(books.log.view(), study.feeder, study.feeder_version)
    again = _studied(books.as_of(study.seen_position), model, study.settings, advance)
    parts = Findings.__struct_fields__
    return [part for part in parts if getattr(again, part) != getattr(study.findings, part)]


def find_studies(snapshot: Snapshot, ids: Sequence[str]) -> dict[str, Study]:
    found = _studies_at(snapshot.log, snapshot.ask(study_positions, ids))
    return {each.event.study: each for each in found}


def study_named(snapshot: Snapshot, name: str) -> Study:
    if found := find_studies(snapshot, [name]).get(name):
        return found
    raise NotFound(f'There is no study "{name}". List them with: contador studies', field="study")


def studies_in(snapshot: Snapshot, window: Window, feeder: str | None = None) -> list[Study]:
    return _studies_at(snapshot.log, snapshot.ask(list_studies, window, feeder))


def _studies_at(log: View, positions: Sequence[int]) -> list[Study]:
    found = log.at(positions)
    return [cast(Study, found[position]) for position in positions]


class _Studying(Shared[int, Findings], frozen=True):
    """A study is one piece, because each placement's search starts from those before it."""

    heavy: ClassVar[bool] = True
    model: Feeder
    settings: Settings

    def begin(self, books: Books) -> Callable[[int], Findings]:
        return lambda at: _findings(books.as_of(at), self.model, self.settings, lambda done: None)


def _studied(snapshot: Snapshot, model: Feeder, settings: Settings, advance: Advance) -> Findings:
    if not snapshot.books.workers:
        return _findings(snapshot, model, settings, advance)
    [(_, findings)] = share(snapshot.books, _Studying(model, settings), [snapshot.position])
    advance(settings.placements)
    return findings


def _findings(snapshot: Snapshot, model: Feeder, settings: Settings, advance: Advance) -> Findings:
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
