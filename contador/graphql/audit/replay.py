"""Replaying bills."""

from decimal import Decimal
from typing import Annotated

import strawberry
from starlette.concurrency import run_in_threadpool

from contador.application.audit.replay import replay_all
from contador.domain.core.permissions import Permission
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.scalars import AsOfArgument

Only = Annotated[strawberry.ID | None, strawberry.argument(description="This account's only.")]


@strawberry.type(description="A figure that a bill and its replay do not share.")
class ReplayDifference:
    what: str = doc("Which figure.")
    before: str | None = doc("What the bill says.", name="issued")
    after: str | None = doc("What the replay gives.", name="replayed")


@strawberry.type(description="A bill that does not replay.")
class ReplayMismatch:
    number: strawberry.ID = doc("The bill's number.")
    account: strawberry.ID = doc("Its account's id.", name="accountId")
    differences: list[ReplayDifference] = doc("Where they differ.")


@strawberry.type(description="A bill that replays, but that an earlier release computed wrongly.")
class WrongBill:
    number: strawberry.ID = doc("The bill's number.")
    account: strawberry.ID = doc("Its account's id.", name="accountId")
    total: Decimal = doc("What it says.")
    right_total: Decimal | None = doc("What the same facts give today, if they give a bill.")
    cancelled: bool = doc("Whether it has been cancelled since. If not, `rebill` corrects it.")


@strawberry.type(description="The outcome of computing bills again.")
class Replay:
    bills: int = doc("How many were replayed.")
    lines: int = doc("How many lines they have.")
    mismatches: list[ReplayMismatch] = doc("Those that came out otherwise.")
    issued_wrongly: list[WrongBill] = doc("Those that were wrong when they were issued.")


@strawberry.type
class Queries:
    @guarded(Permission.READ_LOG, "Compute each bill again from the log that it saw. It is slow.")
    async def replay(self, info: Info, account: Only = None, as_of: AsOfArgument = None) -> Replay:
        view = await info.context.view(as_of)
        report = await run_in_threadpool(replay_all, view.log, account, view.services)
        mismatches = [
            mirror(
                ReplayMismatch,
                mismatch,
                differences=[
                    mirror(ReplayDifference, difference) for difference in mismatch.differences
                ],
            )
            for mismatch in report.mismatches
        ]
        return mirror(
            Replay,
            report,
            mismatches=mismatches,
            issued_wrongly=[mirror(WrongBill, bill) for bill in report.issued_wrongly],
        )
