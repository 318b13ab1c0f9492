"""The commands that put a meter's use right: assessing it, and discarding its estimates."""

from decimal import Decimal
from functools import partial

from contador.application.billing.mending import Mended, mend
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.metering.assessing import AssessedUse, DiscardedEstimates, assess, discard
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import Period


def assess_use(
    services: Services,
    meta: CommandMeta,
    meter: str,
    period: Period,
    values: dict[str, Decimal] | None,
    *,
    preview: bool = False,
) -> CommandResult[Mended[AssessedUse]]:
    """With no `values`, withdraw the assessment of those days."""
    command = partial(
        execute,
        decide=lambda uow: assess(uow, meter, period, values),
        returns=AssessedUse,
        content=lambda: ("assess", meter, period, values),
    )
    return mend(services, meta, command, accounts=lambda done: done.accounts, preview=preview)


def discard_estimates(
    services: Services, meta: CommandMeta, meter: str, period: Period, *, preview: bool = False
) -> CommandResult[Mended[DiscardedEstimates]]:
    command = partial(
        execute,
        decide=lambda uow: discard(uow, meter, period),
        returns=DiscardedEstimates,
        content=lambda: ("discard estimates", meter, period),
    )
    return mend(services, meta, command, accounts=lambda done: done.accounts, preview=preview)
