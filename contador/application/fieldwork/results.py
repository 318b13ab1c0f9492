"""Results as they are stored, and the office's decision on those that wait."""

from collections.abc import Iterable

from msgspec.structs import replace

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.fieldwork.effects import add_effects
from contador.application.fieldwork.routes import load_orders
from contador.domain.core.errors import Conflict, Invalid, NotFound, ReasonRequired
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import free_text
from contador.domain.fieldwork.events import RESULTS, ResultDecided, ResultState, Typed
from contador.domain.fieldwork.orders import Result, result_of

CLOCK_TOLERANCE_SECONDS = 300


def load_results(log: LogView, ids: Iterable[str]) -> dict[str, Result]:
    """Those of them that exist."""
    histories = log.streams(RESULTS + each for each in ids)
    return {each.id: each for each in map(result_of, histories.values()) if each}


def accept_result(
    services: Services,
    meta: CommandMeta,
    result: str,
    *,
    at: int | None = None,
    values: Typed | None = None,
) -> CommandResult[str]:
    """The office may put right the time and the values. The crew's own words are kept."""

    def decide(uow: UnitOfWork) -> str:
        found = _waiting(uow, result)
        report = replace(found.report, values=values) if values else found.report
        order = load_orders(uow, [report.order]).get(report.order)
        if order is None:
            message = f'There is no work order "{report.order}", so it can only be rejected.'
            raise NotFound(message, field="result")
        if (when := found.at if at is None else at) is None:
            raise Invalid("The phone's time cannot be believed. Give the visit's.", field="at")
        if when > services.clock().timestamp() + CLOCK_TOLERANCE_SECONDS:
            raise Invalid("That time is still to come.", field="at")
        add_effects(
            uow, order, found.id, replace(report, obstacle=None) if values else report, when
        )
        uow.add(ResultDecided(found.id, found.meter, ResultState.ACCEPTED, when, values or None))
        return found.id

    return execute(
        services, meta, decide, returns=str, content=lambda: ("accept result", result, at, values)
    )


def reject_result(services: Services, meta: CommandMeta, result: str) -> CommandResult[str]:
    def decide(uow: UnitOfWork) -> str:
        found = _waiting(uow, result)
        uow.add(ResultDecided(found.id, found.meter, ResultState.REJECTED, found.at))
        return found.id

    return execute(services, meta, decide, returns=str, content=lambda: ("reject result", result))


def _waiting(uow: UnitOfWork, result: str) -> Result:
    result = free_text(result, field="result") or ""
    if (found := load_results(uow, [result]).get(result)) is None:
        raise NotFound(f'There is no result "{result}".', field="result")
    if not found.is_waiting:
        raise Conflict(f"Result {result} has been {found.state}.", field="result")
    if not uow.meta.reason:
        raise ReasonRequired("To decide on a result, give a reason.", field="reason")
    return found
