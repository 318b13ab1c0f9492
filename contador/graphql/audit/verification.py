"""Verifying the log, signing it, bundling an account's part of it, and erasing a customer."""

from datetime import date
from typing import Annotated

import strawberry
from starlette.concurrency import run_in_threadpool

from contador.adapters.files.signing import SignedDocument, read_signed
from contador.application.audit import verification
from contador.application.audit.bundles import export_bundle
from contador.application.audit.checkpoints import Checkpoint, take_checkpoint
from contador.application.contracts.customers import erase_customer
from contador.domain.core.periods import Period
from contador.domain.core.permissions import Permission
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror, resolver
from contador.graphql.core.payloads import CommandInput, Payload, mutation, perform
from contador.graphql.core.scalars import AsOfArgument, Position

Since = Annotated[
    str | None,
    strawberry.argument(
        description="The text of a checkpoint. Only what came after it is checked. It must be "
        "signed with `publicKey`, or else with this installation's key."
    ),
]
PublicKey = Annotated[
    str | None, strawberry.argument(description="Accept only checkpoints signed with it.")
]


def _checkpoint(name: str, text: str) -> SignedDocument[Checkpoint]:
    return read_signed(name, text.encode(errors="replace"), Checkpoint)


@strawberry.type(description="Something that an audit found wrong.")
class AuditProblem:
    check: str = doc("The check that failed.")
    position: Position | None = doc("The event at fault, if one is.")
    message: str = doc("What is wrong, for a person.")


@strawberry.type(description="The outcome of verifying the database.")
class Verification:
    position: Position = doc("The end of the log that was verified.")
    checks: list[str] = doc("Those made, of chains, checkpoints, ledger and projections.")
    problems: list[AuditProblem] = doc("The first 20 that each check found.")
    since: Position | None = doc("The position of the checkpoint that it started from, if it did.")
    unchecked: list[str] = doc("What starting there left unchecked, for a person.")

    @resolver("Whether nothing is wrong.")
    def ok(self) -> bool:
        return not self.problems


@strawberry.type(description="A checkpoint or a bundle, for an auditor to keep.")
class SignedFile:
    position: Position = doc("The position of the log that it speaks of.")
    public_key: str = doc("The Ed25519 key that signed it, in hexadecimal.")
    text: str = doc("The file, as `contador audit verify` reads it.")


@strawberry.input(description="The customer whose personal details are to go. It needs a reason.")
class EraseCustomerInput(CommandInput):
    customer: strawberry.ID = doc("The customer's id.")


@strawberry.type(description="The outcome of erasing a customer.")
class EraseCustomerPayload(Payload):
    erased: bool = doc("False if it was refused, or had been done before.", default=False)


@strawberry.type
class Queries:
    @guarded(Permission.READ_LOG, "Look for tampering. Without `since` it reads the whole log.")
    async def verification(
        self,
        info: Info,
        checkpoints: Annotated[
            list[str] | None, strawberry.argument(description="The text of those that you kept.")
        ] = None,
        public_key: PublicKey = None,
        since: Since = None,
    ) -> Verification:
        kept = [_checkpoint(f"checkpoints[{n}]", text) for n, text in enumerate(checkpoints or ())]
        start = None if since is None else _checkpoint("since", since)
        report = await run_in_threadpool(
            verification.verify, info.context.services, kept, public_key, start
        )
        problems = [mirror(AuditProblem, problem) for problem in report.problems]
        return mirror(Verification, report, problems=problems)

    @guarded(Permission.READ_LOG, "The log as it stands, signed once its chains are checked.")
    async def checkpoint(
        self, info: Info, since: Since = None, public_key: PublicKey = None
    ) -> SignedFile:
        start = None if since is None else _checkpoint("since", since)
        signed = await run_in_threadpool(take_checkpoint, info.context.services, start, public_key)
        return mirror(SignedFile, signed, position=signed.content.position, text=signed.text())

    @guarded(Permission.READ_LOG, "An account's bills, with all that it takes to replay them.")
    async def audit_bundle(
        self,
        info: Info,
        account: strawberry.ID,
        start: Annotated[date, strawberry.argument(name="from", description="The first day.")],
        until: Annotated[date, strawberry.argument(description="The first day after it.")],
        links: Annotated[
            bool, strawberry.argument(description="Add the hashes that tie it to checkpoints.")
        ] = False,
        as_of: AsOfArgument = None,
    ) -> SignedFile:
        view, period = await info.context.view(as_of), Period.checked(start, until)
        signed = await run_in_threadpool(export_bundle, view, account, period, links=links)
        return mirror(SignedFile, signed, position=view.position, text=signed.text())


@strawberry.type
class Mutations:
    @mutation(Permission.ADMINISTER, "Erase a customer's personal details for good. Bills stay.")
    async def erase_customer(self, info: Info, input: EraseCustomerInput) -> EraseCustomerPayload:
        erased, view = await perform(info, input, erase_customer, input.customer)
        return EraseCustomerPayload(erased=erased, position=view.position)
