"""Billing every account, as a job."""

from datetime import date

import strawberry

from contador.application.billing.cycles import asked_period, issue_due
from contador.application.billing.issuing import issue_bills
from contador.application.core.commands import CommandResult
from contador.application.core.jobs import Progress
from contador.application.core.services import Services
from contador.domain.contracts.accounts import ACCOUNTS
from contador.domain.core.events import CommandMeta
from contador.domain.core.permissions import Permission
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded
from contador.graphql.core.jobs import JobPayload, start_job
from contador.graphql.core.payloads import CommandInput


@strawberry.input(
    description="The period to bill or, with no dates, all that is due by each contract's cycle."
)
class StartBillRunInput(CommandInput):
    start: date | None = doc("The first day billed.", name="from", default=None)
    until: date | None = doc("The first day not billed.", default=None)
    issued: date | None = doc("The issue date. The default is today.", default=None)

    def run(
        self, services: Services, meta: CommandMeta, progress: Progress
    ) -> CommandResult[dict[str, object]]:
        period = asked_period(self.start, self.until)
        progress.total = sum(map(len, services.log.view().keys(ACCOUNTS)))
        if period:
            done = issue_bills(services, meta, period, issued=self.issued, progress=progress)
        else:
            done = issue_due(services, meta, issued=self.issued, progress=progress)
        run = done.result
        for each in run.failures:
            progress.fail(each.code, f"Account {each.account} was not billed: {each.message}")
        summary = {
            "issued": len(run.issued),
            "alreadyBilled": len(run.already_billed),
            "failed": len(run.failures),
            "totals": run.totals,
        }
        return CommandResult(summary, done.position)


@strawberry.type
class Mutations:
    @guarded(
        Permission.ISSUE_BILLS,
        "Bill every account. The job's result counts `issued`, `alreadyBilled` and `failed`, and "
        "has `totals` by currency. Asking again issues only what is missing.",
    )
    async def start_bill_run(self, info: Info, input: StartBillRunInput) -> JobPayload:
        return await start_job(info, input, "bill_run", input.run)
