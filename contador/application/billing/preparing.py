"""What a bill run and a rebill both do before they compute anything."""

from datetime import date

from contador.adapters.log.store import UnitOfWork
from contador.application.billing.accounts import contracts_of, existing_account_id
from contador.application.core.commands import transact
from contador.application.core.services import Services
from contador.application.metering.renewal import renew_estimates
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import check_day, check_not_far_ahead


def check_issue_date(services: Services, issued: date | None, *, field: str = "issued") -> None:
    if issued:
        check_not_far_ahead(check_day(issued, field=field), services.clock().date(), field=field)


def prepare(services: Services, meta: CommandMeta, account: str | None) -> frozenset[str]:
    """Bring the tariffs in use up to what this version ships, and make lapsed estimates again.

    It gives the meters for which that failed.
    """
    log, meters = services.log.view(), None
    if account is not None:
        meters = [
            contract.meter for contract in contracts_of(log, [existing_account_id(log, account)])
        ]
    transact(services, meta, _publish_shipped)
    return renew_estimates(services, meta, meters)


def _publish_shipped(uow: UnitOfWork) -> None:
    tariffs = Tariffs(uow)
    tariffs.publish(uow, tariffs.logged_codes())
