"""A transformer's losses over some days, and all transformers in order of theirs."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum, auto

from msgspec import Struct

from contador.application.core.services import ReadView
from contador.application.grid.losses.feeders import MeteredTransformer, SettingSource, each_feeder
from contador.application.grid.losses.pricing import EnergyPrice, billed_price
from contador.application.grid.network import transformer_ids, transformer_of
from contador.domain.core.errors import Invalid
from contador.domain.core.money import round_half_up, trimmed
from contador.domain.core.periods import DAY, Period, instant
from contador.domain.grid.losses import technical
from contador.domain.grid.losses.balance import Balance, Method, balance
from contador.domain.grid.losses.hours import Hours
from contador.domain.grid.losses.rises import HISTORY_DAYS, LEAST_DAYS, Rise, lasting_rises
from contador.domain.grid.network import LinkRole, TransformerSite


class Question(Struct, frozen=True, kw_only=True):
    """An end that is not given is that of the readings. The rest overrides what is stored."""

    start: date | None = None
    until: date | None = None
    method: Method = Method.PHYSICS
    timezone: str | None = None
    tolerance_percent: Decimal | None = None
    price: Decimal | None = None


class Missing(Struct, frozen=True):
    """The hours that a meter was linked but not read, and when the first and last gaps lie."""

    meter: str
    hours: Decimal
    first: datetime
    last: datetime


class Setting(Struct, frozen=True):
    name: str
    value: str
    source: SettingSource


class Losses(Struct, frozen=True, kw_only=True):
    """`rises` is None where they were not looked for. Money is None where no price is known."""

    transformer: str
    period: Period
    timezone: str
    balance: Balance
    missing: list[Missing]
    rises: list[Rise] | None
    price: EnergyPrice | None
    total_loss_amount: Decimal | None
    non_technical_loss_amount: Decimal | None
    settings: list[Setting]
    notices: list[str]


class RankBy(StrEnum):
    KWH = auto()
    PERCENT = auto()
    MONEY = auto()


def losses_of(snapshot: ReadView, transformer: str, question: Question) -> Losses:
    [feeder] = feeders_for(snapshot, [transformer_of(snapshot, transformer).id], question)
    return losses_on(snapshot, feeder, question)


def feeders_for(
    snapshot: ReadView, ids: Sequence[str], question: Question
) -> Iterator[MeteredTransformer]:
    """With the weeks before the days in question, which show how their losses used to behave."""
    if question.start and question.until:
        Period.checked(question.start, question.until)
    if question.price is not None and question.price < 0:
        raise Invalid("The price cannot be negative.", field="price")
    start = question.start and question.start - DAY * HISTORY_DAYS
    return each_feeder(snapshot, ids, start, question.until, question.timezone)


def with_history(feeder: MeteredTransformer, period: Period) -> Hours:
    return feeder.hours(Period(period.start - DAY * HISTORY_DAYS, period.until))


def losses_on(
    snapshot: ReadView, feeder: MeteredTransformer, question: Question, *, find_rises: bool = True
) -> Losses:
    period, transformer = feeder.period(question.start, question.until), feeder.transformer
    stated = (
        TransformerSite(tolerance_percent=question.tolerance_percent)
        .checked()
        .over(transformer.site)
    )
    hours, fitted, rises, notices = feeder.hours(period), TransformerSite(), None, feeder.notices
    if question.method is Method.PHYSICS:
        longer = with_history(feeder, period)
        fitted = technical.fitted(longer, stated)
        if find_rises and (rises := lasting_rises(longer)) is None:
            notices.append(
                f"Too little data to look for lasting rises: that needs {LEAST_DAYS} days on "
                "which every meter was read daily or oftener."
            )
    found = balance(hours, stated.over(fitted), question.method)
    price = None if question.price is None else EnergyPrice(question.price)
    price = price or billed_price(snapshot, hours.meters)

    def worth(kwh: Decimal | None) -> Decimal | None:
        return round_half_up(kwh * price.per_kwh) if price and kwh is not None else None

    missing = _missing(feeder, period)
    return Losses(
        transformer=transformer.id,
        period=period,
        timezone=feeder.timezone,
        balance=found,
        missing=missing,
        rises=rises and [each for each in rises if each.detected >= period.start],
        price=price,
        total_loss_amount=worth(found.total_loss_kwh),
        non_technical_loss_amount=worth(found.non_technical_loss_kwh),
        settings=_settings(feeder, hours, stated, fitted, question.method),
        notices=[*_caveats(feeder, period, found, missing), *notices],
    )


def rank_transformers(
    snapshot: ReadView, question: Question, by: RankBy, *, non_technical: bool = False
) -> list[Losses]:
    """The greatest loss first, and last those whose loss is not known."""
    found = [
        losses_on(snapshot, feeder, question, find_rises=False)
        for feeder in feeders_for(snapshot, transformer_ids(snapshot), question)
        if feeder.read or (question.start and question.until)
    ]
    currencies = {each.price.currency for each in found if each.price}
    if by is RankBy.MONEY and found and len(currencies) != 1:
        cause = "are in several currencies" if currencies else "give no price for a kWh"
        raise Invalid(
            f"The bills of these transformers' customers {cause}. Give a price.", field="price"
        )
    kind = "non_technical" if non_technical else "total"

    def order(each: Losses) -> tuple[bool, Decimal | int]:
        if by is RankBy.MONEY:
            value = getattr(each, f"{kind}_loss_amount")
        else:
            value = getattr(each.balance, f"{kind}_loss_{by}")
        return value is None, -(value or 0)

    return sorted(found, key=order)


def _missing(feeder: MeteredTransformer, period: Period) -> list[Missing]:
    gaps: dict[str, list[tuple[int, int]]] = {}
    for link in feeder.transformer.links:
        days = period.clip(link.period.start, link.until)
        if days and link.role is not LinkRole.CONCENTRATOR:
            unread = feeder.curves[link.meter].gaps(*days.instants(feeder.timezone))
            gaps.setdefault(link.meter, []).extend(unread)
    return [
        Missing(
            meter,
            trimmed(round_half_up(Decimal(sum(end - start for start, end in some)) / 3600)),
            instant(some[0][0], feeder.timezone),
            instant(some[-1][1], feeder.timezone),
        )
        for meter, some in gaps.items()
        if some
    ]


def _caveats(
    feeder: MeteredTransformer, period: Period, found: Balance, missing: list[Missing]
) -> Iterator[str]:
    for role in (LinkRole.MACRO, LinkRole.CUSTOMER):
        spans = [each.period for each in feeder.transformer.links if each.role is role]
        for part in period.cut(day for span in spans for day in (span.start, span.until)):
            if not any(part.clip(span.start, span.until) for span in spans):
                yield f"No {role} meter is linked from {part}, so those days have no balance."
    if missing:
        yield (
            f"Readings are missing, so losses are those of the {found.compared_hours:,f} hours in "
            "which every meter was read."
        )
    if negative := [each.day for each in found.days if each.negative]:
        yield (
            f"The loss is negative on {len(negative):,} of the days, first on {negative[0]}. That "
            "points to a wrong link or missing data."
        )
    if found.spread:
        yield "Readings that span several days were spread evenly over them."


def _settings(
    feeder: MeteredTransformer,
    hours: Hours,
    stated: TransformerSite,
    fitted: TransformerSite,
    method: Method,
) -> list[Setting]:
    """Those that bear on the figures, so that an assumption is never taken for a measurement."""
    values: dict[str, tuple[object, SettingSource]] = {
        "timezone": (feeder.timezone, feeder.timezone_source)
    }
    for name, default in technical.DEFAULTS.given().items():
        given = getattr(stated, name)
        values[name] = (
            (default, SettingSource.ASSUMED) if given is None else (given, SettingSource.STATED)
        )
    if stated.service_drop_m is None and (mean_m := hours.mean_drop_m) is not None:
        values["service_drop_m"] = trimmed(Decimal(f"{mean_m:.3f}")), SettingSource.STATED
    values |= {name: (value, SettingSource.READINGS) for name, value in fitted.given().items()}
    if method is Method.PHYSICS and stated.secondary_ohms is not None:
        values["secondary_ohms"] = stated.secondary_ohms, SettingSource.STATED
    elif method is Method.PHYSICS and fitted.secondary_ohms is None:
        values["secondary_percent"] = technical.ASSUMED_SECONDARY_PERCENT, SettingSource.ASSUMED
    return [Setting(name, str(value), source) for name, (value, source) in values.items()]
