"""Which stored links an import states again."""

from collections.abc import Sequence
from datetime import date

from contador.adapters.log.store import History, UnitOfWork
from contador.application.core.restating import Restating
from contador.domain.core.periods import Period
from contador.domain.core.restatements import WHOLE, Part
from contador.domain.grid.network import Link, LinkMade, LinkRemoved, link_stream


def restate_links(uow: UnitOfWork, links: Sequence[Link], *, changed: bool) -> None:
    """`links` are the rows whose days were all stored already."""
    restating = Restating(uow, LinkMade, LinkRemoved)
    histories = uow.streams(link_stream(link.meter) for link in links)
    for link in links:
        _restate(restating, link, histories[link_stream(link.meter)])
    restating.record(changed=changed)


def _restate(restating: Restating, link: Link, history: History) -> None:
    """Each day is held by the last event that speaks of it."""
    unheld, ended = [link.period], link.until is None
    for recorded in reversed(history):
        fact = recorded.event
        if isinstance(fact, LinkRemoved) and not ended and fact.effective == link.until:
            restating.add(recorded.position)
            ended = True
        elif isinstance(fact, LinkMade):
            made = fact.link.period
            held = [days for left in unheld if (days := left.clip(made.start, made.until))]
            spans = tuple((days.start.toordinal(), days.until.toordinal()) for days in held)
            if held:
                restating.add(recorded.position, WHOLE if held == [made] else Part(spans))
            outside = (Period(date.min, made.start), Period(made.until, date.max))
            unheld = [
                days
                for left in unheld
                for side in outside
                if (days := left.clip(side.start, side.until))
            ]
        if not unheld:
            return
