"""Whom to visit first on a transformer, and which links are probably wrong."""

from collections.abc import Iterator
from datetime import date
from math import cos, hypot, inf, radians

from msgspec import Struct

from contador.application.core.services import ReadView
from contador.application.grid.losses.balances import Question, feeders_for, with_history
from contador.application.grid.losses.feeders import MeteredTransformer, each_feeder
from contador.application.grid.network import load_sites, transformer_ids, transformer_of
from contador.domain.core.periods import DAY, Period
from contador.domain.grid.losses.rises import REFERENCE_DAYS, Rise, lasting_rises
from contador.domain.grid.losses.suspects import (
    LEAST_SAMPLES,
    LossResiduals,
    Ranked,
    SuspectFinding,
)
from contador.domain.grid.network import TransformerSite

NEIGHBOURS = 8


class WrongLink(Struct, frozen=True):
    meter: str
    linked_to: str
    probably_on: str | None


class Suspects(Struct, frozen=True, kw_only=True):
    """`period` is the days examined: those asked for, or those since the last rise in them."""

    transformer: str
    period: Period
    rise: Rise | None
    enough_data: bool
    meters: list[Ranked]
    wrong_links: list[WrongLink]
    notices: list[str]


def suspects_of(snapshot: ReadView, transformer: str, question: Question) -> Suspects:
    [feeder] = feeders_for(snapshot, [transformer_of(snapshot, transformer).id], question)
    asked = feeder.period(question.start, question.until)
    rises = lasting_rises(with_history(feeder, asked)) or []
    rise = next((each for each in reversed(rises) if each.detected >= asked.start), None)
    period = Period(rise.since, asked.until) if rise else asked
    explanation = _explanation(feeder, period)
    if rise and not explanation.enough:
        rise, period, explanation = None, asked, _explanation(feeder, asked)
    before = (rise, _explanation(feeder, _before(rise.since))) if rise else None
    meters = explanation.ranking(before)
    notices = feeder.notices
    wrong_links: list[WrongLink] = []
    if explanation.enough:
        wrong_links += _wrong_links(snapshot, feeder, period, explanation, meters)
    else:
        notices.append(
            f"Too little data to rank meters: that needs {LEAST_SAMPLES} hours, days or months in "
            f"which all were read over the same time, and there are {explanation.count}."
        )
    if any(each.probably_on == feeder.transformer.id for each in wrong_links):
        # The stranger's use is the loss, so a fall in another's at the same time means nothing.
        meters = explanation.ranking()
    return Suspects(
        transformer=feeder.transformer.id,
        period=period,
        rise=rise,
        enough_data=explanation.enough,
        meters=meters,
        wrong_links=wrong_links,
        notices=notices,
    )


def _before(day: date) -> Period:
    return Period(day - DAY * REFERENCE_DAYS, day)


def _explanation(feeder: MeteredTransformer, period: Period) -> LossResiduals:
    return LossResiduals(feeder.hours(period), feeder.transformer.site)


def _strays(meters: list[Ranked]) -> list[str]:
    return [each.meter for each in meters if each.finding is SuspectFinding.FED_ELSEWHERE]


def _wrong_links(
    snapshot: ReadView,
    feeder: MeteredTransformer,
    period: Period,
    ours: LossResiduals,
    meters: list[Ranked],
) -> Iterator[WrongLink]:
    """A meter's use is missing from one transformer's loss, and turns up in another's."""
    name = feeder.transformer.id
    homes: dict[str, str | None] = dict.fromkeys(_strays(meters))
    nearby = _neighbours(snapshot, name)
    for other in each_feeder(snapshot, nearby, period.start, period.until, feeder.timezone):
        theirs = _explanation(other, period)
        for meter in homes:
            if theirs.feeds(feeder.curves[meter]):
                homes[meter] = other.transformer.id
        for meter in _strays(theirs.ranking()):
            if ours.feeds(other.curves[meter]):
                yield WrongLink(meter, other.transformer.id, name)
    yield from (WrongLink(meter, name, home) for meter, home in homes.items())


def _neighbours(snapshot: ReadView, name: str) -> list[str]:
    """The nearest on the map, or else in order of id."""
    ids = transformer_ids(snapshot)
    sites, place = load_sites(snapshot.log, ids), ids.index(name)
    apart = {
        other: (_degrees_apart(sites[name], sites[other]), abs(index - place))
        for index, other in enumerate(ids)
        if other != name
    }
    return sorted(apart, key=apart.__getitem__)[:NEIGHBOURS]


def _degrees_apart(one: TransformerSite, other: TransformerSite) -> float:
    if one.latitude is None or other.latitude is None:
        return inf
    east = float((one.longitude or 0) - (other.longitude or 0)) * cos(radians(one.latitude))
    return hypot(east, one.latitude - other.latitude)
