"""Raises alarms for the days above a transformer's critical level, and for lasting rises."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from msgspec.structs import replace

from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.grid.losses.balances import Losses, Question, feeders_for, losses_on
from contador.application.grid.network import transformer_ids, transformer_of
from contador.application.monitoring.alarms import AlarmTally, report_findings
from contador.domain.core.events import CommandMeta
from contador.domain.core.money import round_half_up
from contador.domain.core.periods import DAY, instant, midnight
from contador.domain.monitoring.alarms import Condition, Observation

ABOVE_CRITICAL, LASTING_RISE = "loss-above-critical", "loss-rise"
WATCHED_DAYS = 30


def watch_losses(
    services: Services, meta: CommandMeta, question: Question, transformers: Sequence[str] = ()
) -> CommandResult[AlarmTally]:
    """Every transformer, unless some are named, over the last thirty days unless others are."""
    snapshot = services.as_of()
    until = question.until or services.clock().date()
    asked = replace(question, start=question.start or until - DAY * WATCHED_DAYS, until=until)
    ids = [transformer_of(snapshot, each).id for each in transformers] or transformer_ids(snapshot)
    findings = [
        finding
        for feeder in feeders_for(snapshot, ids, asked)
        for finding in _findings(losses_on(snapshot, feeder, asked))
    ]
    return execute(
        services,
        meta,
        lambda uow: report_findings(uow, findings),
        returns=AlarmTally,
        content=lambda: ("watch losses", question, list(transformers)),
    )


def _findings(losses: Losses) -> Iterator[Observation]:
    def start_of(day: date) -> datetime:
        return instant(midnight(day, losses.timezone))

    name = losses.transformer
    above, rose = (Condition(rule, "transformer", name) for rule in (ABOVE_CRITICAL, LASTING_RISE))
    for each in losses.balance.days:
        if each.critical_kwh is not None and each.non_technical_loss_kwh is not None:
            lost, limit = map(round_half_up, (each.non_technical_loss_kwh, each.critical_kwh))
            message = (
                f"Transformer {name} had a non-technical loss of {lost} kWh on {each.day}, above "
                f"its critical level of {limit} kWh."
            )
            yield Observation(above, start_of(each.day), each.above_critical, message, lost, limit)
    for rise in losses.rises or ():
        message = (
            f"Transformer {name} has lost {rise.kwh_per_day} kWh a day more since {rise.since}."
        )
        # A new rise takes the place of the alarm for the one before it.
        yield Observation(rose, start_of(rise.since), False)
        yield Observation(rose, start_of(rise.detected), True, message, rise.kwh_per_day)
