"""Revises prices. A new price needs no reason; changing a stored one does."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

from msgspec import Struct, field, structs

from contador.adapters.log.store import UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.core.errors import Invalid, ReasonRequired, blaming, suggest
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import Period, check_day
from contador.domain.tariffs.revisions import STATUSES, PriceRow, PricesRevised
from contador.tariffs_rules.tariff import Tariff

Offered = Sequence[tuple[str, PriceRow]]


class PriceChange(Struct, frozen=True):
    """`old` is None for days that had no such price, and equals `new` for a change of status."""

    tariff: str
    region: str | None
    name: str
    start: date = field(name="from")
    until: date | None
    old: Decimal | None
    new: Decimal
    row: int

    @property
    def alters(self) -> bool:
        return self.old is not None and self.old != self.new


class PricesRecorded(Struct, frozen=True):
    tariffs: list[str]
    added: int
    changed: int

    @classmethod
    def of(cls, revisions: list[PricesRevised], changes: list[PriceChange]) -> "PricesRecorded":
        added = sum(each.old is None for each in changes)
        return cls([each.tariff for each in revisions], added, len(changes) - added)


def price_names(tariffs: Tariffs, code: str) -> list[str]:
    definitions = [each for tariff in tariffs.members(code) for each in tariff.definitions]
    return list(dict.fromkeys(name for each in definitions for name in each.price_names()))


def revise_prices(
    services: Services, meta: CommandMeta, offered: Offered
) -> CommandResult[PricesRecorded]:
    def decide(uow: UnitOfWork) -> PricesRecorded:
        tariffs = Tariffs(uow)
        revisions, changes = compare_prices(tariffs, offered)
        require_reason(changes, meta)
        tariffs.publish(uow, [each.tariff for each in revisions])
        uow.add(*revisions)
        return PricesRecorded.of(revisions, changes)

    return execute(
        services, meta, decide, returns=PricesRecorded, content=lambda: ("prices", offered)
    )


def compare_prices(
    tariffs: Tariffs, offered: Offered
) -> tuple[list[PricesRevised], list[PriceChange]]:
    """The revisions that the rows call for, and every price that those would add or change."""
    revisions, changes = [], []
    for code, rows in _checked(tariffs, offered).items():
        _refuse_contradictions(rows)
        revision = PricesRevised(tariff=code, rows=list(rows.values()), shipped=False)
        # A market's row may cover a price that one of its tariffs has of its own.
        whole = tariffs.current(code)
        found = list(_changes(whole, revision, rows))
        for member in tariffs.members(code) if not whole.exists else ():
            seen = {(each.name, each.row) for each in found if each.alters}
            others = _changes(member, revision, rows)
            found += [each for each in others if each.alters and (each.name, each.row) not in seen]
        if found:
            revisions.append(revision)
            changes += found
    return sorted(revisions, key=lambda each: each.tariff), sorted(changes, key=lambda c: c.row)


def _checked(tariffs: Tariffs, offered: Offered) -> dict[str, dict[int, PriceRow]]:
    by_tariff: dict[str, dict[int, PriceRow]] = {}
    known: dict[str, tuple[Tariff, list[str]]] = {}
    regions: dict[tuple[str, str | None], str | None] = {}
    for index, (code, row) in enumerate(offered):
        with blaming(row=index):
            if code not in known:
                known[code] = tariffs.members(code)[0], price_names(tariffs, code)
            tariff, names = known[code]
            for name in set(row.prices).difference(names):
                raise Invalid(f'{code} has no price "{name}". {suggest(name, names)}', field=name)
            if row.status not in STATUSES:
                hint = suggest(row.status, STATUSES)
                raise Invalid(f'"{row.status}" is not a status. {hint}', field="status")
            check_day(row.start, field="from")
            if row.until:
                Period.checked(row.start, row.until)
            if (code, row.region) not in regions:
                regions[code, row.region] = tariff.definition_on().region(row.region)
            rows = by_tariff.setdefault(tariffs.current(code).code, {})
            rows[index] = structs.replace(row, region=regions[code, row.region])
    return by_tariff


def _refuse_contradictions(rows: dict[int, PriceRow]) -> None:
    furthest: dict[tuple[str | None, str], PriceRow] = {}
    for index, row in sorted(rows.items(), key=lambda item: item[1].start):
        for name, value in row.prices.items():
            other = furthest.setdefault((row.region, name), row)
            if row.start < (other.until or date.max) and other.prices[name] != value:
                raise Invalid(
                    f'"{name}" on {row.start} is given as both {other.prices[name]} and {value}.',
                    field=name,
                    row=index,
                )
            if (row.until or date.max) > (other.until or date.max):
                furthest[row.region, name] = row


def _changes(
    before: Tariff, revision: PricesRevised, rows: dict[int, PriceRow]
) -> Iterator[PriceChange]:
    after = before.revised([revision])
    everywhere = [None, *before.regions]
    for index, row in rows.items():
        span = Period(row.start, row.until or date.max)
        for name, value in row.prices.items():
            general = set()
            for region in [row.region] if row.region else everywhere:
                old_prices, new_prices = before.prices(region), after.prices(region)
                for days in span.cut(
                    [*old_prices.timeline(name)[0], *new_prices.timeline(name)[0]]
                ):
                    old, new = old_prices.find(name, days.start), new_prices.find(name, days.start)
                    assert new is not None
                    if new.value != value or (old and old[1:3] == new[1:3]):
                        continue
                    was = old.value if old else None
                    if region == row.region:
                        general.add((days, was))
                    elif was is None or (days, was) in general:
                        continue
                    until = None if days.until == date.max else days.until
                    yield PriceChange(
                        before.code, region, name, days.start, until, was, value, index
                    )


def require_reason(changes: Sequence[PriceChange], meta: CommandMeta) -> None:
    altered = [each for each in changes if each.alters]
    if meta.reason or not altered:
        return
    first = altered[0]
    where = f" in {first.region}" if first.region else ""
    raise ReasonRequired(
        f'The price "{first.name}" for {first.tariff}{where} on {first.start} is stored as '
        f"{first.old}, not {first.new} ({len(altered):,} in all differ). "
        "To change it, give a reason.",
        field=first.name,
        row=first.row,
    )
