"""Publishes an operator's tariffs and holidays."""

from collections.abc import Sequence
from datetime import date

from msgspec import Struct

from contador.adapters.log.store import UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.tariffs.catalogue import Tariffs
from contador.application.tariffs.prices import PriceChange, compare_prices, require_reason
from contador.domain.core.errors import Conflict, Invalid, ReasonRequired
from contador.domain.core.events import CommandMeta, Event
from contador.domain.core.periods import DAY, Period, check_day
from contador.domain.tariffs.revisions import HolidaysRevised, TariffDefined
from contador.tariffs_rules.checks import check_definition
from contador.tariffs_rules.definition import Publication


class Published(Struct, frozen=True):
    """`changed_parts` are the keys in which the definition differs from the one that it follows."""

    tariff: str
    is_new: bool
    changed_parts: list[str]
    prices: list[PriceChange]


def publish_tariff(
    services: Services, meta: CommandMeta, publication: Publication, effective: date | None = None
) -> CommandResult[Published]:
    """Define a tariff from a day on, or for all days. Bills already issued do not change."""

    def decide(uow: UnitOfWork) -> Published:
        tariffs = Tariffs(uow)
        events, published = compare_tariff(tariffs, publication, effective)
        if published.changed_parts and not meta.reason:
            raise ReasonRequired(
                f"{published.tariff} is defined already, with other "
                f"{', '.join(published.changed_parts)}. To redefine it, give a reason."
            )
        require_reason(published.prices, meta)
        if events:
            tariffs.publish(uow, [published.tariff])
        uow.add(*events)
        return published

    return execute(
        services, meta, decide, returns=Published, content=lambda: (publication, effective)
    )


def compare_tariff(
    tariffs: Tariffs, publication: Publication, effective: date | None = None
) -> tuple[list[Event], Published]:
    """The events that would publish a tariff, and what they would change."""
    definition, rows = publication
    check_definition(definition)
    code, data = definition.code, definition.as_data()
    if clash := next((c for c in tariffs.codes() if c != code and c.lower() == code.lower()), None):
        raise Conflict(f"{code} differs from {clash} only by case.", field="code")
    for fallback in definition.fallbacks:
        if tariffs.tariff(fallback.tariff).code != fallback.tariff or fallback.tariff == code:
            raise Invalid(f"{code} cannot fall back on {fallback.tariff}.")
    is_new, changed = code not in tariffs.codes(), []
    if not is_new:
        for old in tariffs.tariff(code).definitions_from(effective or date.min):
            if old.currency != definition.currency:
                raise Conflict(f"{code} bills in {old.currency}, which cannot change.")
            changed += [key for key, value in old.as_data().items() if data[key] != value]
    events: list[Event] = []
    if is_new or changed:
        day = effective and check_day(effective, field="from")
        events.append(
            defined := TariffDefined(tariff=code, definition=data, effective=day, shipped=False)
        )
        tariffs.assume(defined)
    revisions, prices = compare_prices(tariffs, [(code, row) for row in rows])
    return [*events, *revisions], Published(code, is_new, list(dict.fromkeys(changed)), prices)


def revise_holidays(
    services: Services,
    meta: CommandMeta,
    code: str,
    *,
    add: Sequence[date] = (),
    remove: Sequence[date] = (),
) -> CommandResult[int]:
    """For one tariff, or for every tariff of a market. The result is how many days changed."""

    def decide(uow: UnitOfWork) -> int:
        tariffs = Tariffs(uow)
        members = tariffs.members(code)

        def differs(day: date, wanted: bool) -> bool:
            days = Period(check_day(day), day + DAY)
            return any((day in each.holidays(days)) != wanted for each in members)

        added = sorted({day for day in add if differs(day, True)})
        removed = sorted({day for day in remove if differs(day, False)})
        if both := set(add) & set(remove):
            raise Invalid(f"{min(both)} cannot be both added and removed.", field="remove")
        if removed and not meta.reason:
            raise ReasonRequired(f"{removed[0]} is a holiday. To remove it, give a reason.")
        if added or removed:
            tariffs.publish(uow, [spelled := tariffs.spelled(code)])
            uow.add(HolidaysRevised(tariff=spelled, added=added, removed=removed))
        return len(added) + len(removed)

    return execute(
        services, meta, decide, returns=int, content=lambda: ("holidays", code, add, remove)
    )
