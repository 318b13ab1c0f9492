"""Results as they are stored, and the office's decision on those that wait."""

from collections.abc import Iterable
from typing import NamedTuple

from msgspec.structs import replace

from contador.adapters.log.store import LogView, UnitOfWork
from contador.adapters.wording import Wording
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.fieldwork.effects import add_effects
from contador.application.fieldwork.routes import load_orders
from contador.domain.core.errors import Conflict, Invalid, NotFound, ReasonRequired
from contador.domain.core.events import CommandMeta
from contador.domain.core.messages import Text
from contador.domain.core.names import free_text
from contador.domain.fieldwork.events import RESULTS, ResultDecided, ResultState, TypedValues
from contador.domain.fieldwork.orders import CrewResult, result_of

CLOCK_TOLERANCE_SECONDS = 300


class AcceptedResult(NamedTuple):
    """A result's id, and what looks wrong in the readings that it recorded."""

    id: str
    warnings: list[Text]


def load_results(log: LogView, ids: Iterable[str]) -> dict[str, CrewResult]:
    """The results with these ids, of those that exist."""
    histories = log.streams(RESULTS + result_id for result_id in ids)
    return {result.id: result for result in map(result_of, histories.values()) if result}


def worded_cause(cause: Text | None, wording: Wording) -> str | None:
    """Why a result waits or was refused, naming no flag or field: a crew's phone has neither."""
    return None if cause is None else Wording(wording.locale, door=None).text(cause)


def accept_result(
    services: Services,
    meta: CommandMeta,
    result: str,
    *,
    at: int | None = None,
    values: TypedValues | None = None,
) -> CommandResult[AcceptedResult]:
    """Make a result take effect, perhaps with a corrected time or values. The report is kept."""
    warnings: list[Text] = []

    def decide(uow: UnitOfWork) -> str:
        waiting = _waiting(uow, result)
        report = replace(waiting.report, values=values) if values else waiting.report
        order = load_orders(uow, [report.order]).get(report.order)
        if order is None:
            raise NotFound("fieldwork.result_without_order", order=report.order, field="result")
        if (when := waiting.at if at is None else at) is None:
            raise Invalid("fieldwork.visit_time_needed", field="at")
        if when > services.clock().timestamp() + CLOCK_TOLERANCE_SECONDS:
            raise Invalid("fieldwork.time_in_future", field="at")
        warnings[:] = add_effects(
            uow, order, waiting.id, replace(report, obstacle=None) if values else report, when
        )
        uow.add(
            ResultDecided(waiting.id, waiting.meter, ResultState.ACCEPTED, when, values or None)
        )
        return waiting.id

    # Stored receipts hold the id alone.
    done = execute(
        services, meta, decide, returns=str, content=lambda: ("accept result", result, at, values)
    )
    return CommandResult(AcceptedResult(done.result, warnings), done.position)


def reject_result(services: Services, meta: CommandMeta, result: str) -> CommandResult[str]:
    def decide(uow: UnitOfWork) -> str:
        waiting = _waiting(uow, result)
        uow.add(ResultDecided(waiting.id, waiting.meter, ResultState.REJECTED, waiting.at))
        return waiting.id

    return execute(services, meta, decide, returns=str, content=lambda: ("reject result", result))


def _waiting(uow: UnitOfWork, result: str) -> CrewResult:
    result = free_text(result, field="result") or ""
    if (stored := load_results(uow, [result]).get(result)) is None:
        raise NotFound("fieldwork.no_result", result=result, field="result")
    if not stored.is_waiting:
        raise Conflict(f"fieldwork.result_already.{stored.state}", result=result, field="result")
    if not uow.meta.reason:
        raise ReasonRequired("fieldwork.decision_needs_reason", field="reason")
    return stored
