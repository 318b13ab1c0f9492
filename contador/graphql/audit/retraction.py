"""Taking back an import."""

from datetime import datetime

import strawberry

from contador.application.audit.retraction import retract
from contador.domain.core.permissions import Permission
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, mirror
from contador.graphql.core.payloads import CommandInput, Payload, mutation, perform
from contador.graphql.core.scalars import JSON, Position

# An import may hold any of these, and payments too.
_IMPORTING = (
    Permission.CORRECT_READINGS,
    Permission.REVISE_TARIFFS,
    Permission.MANAGE_CONTRACTS,
    Permission.OPERATE,
)


@strawberry.input(description="The import to take back. It needs a reason.")
class RetractImportInput(CommandInput):
    position: Position = doc("The position of any of its events; with `first`, of its last.")
    first: Position | None = doc(
        "Its first event, as a dry run gave it, to be sure of the import.", default=None
    )
    dry_run: bool = doc("Say what would be retracted, and change nothing.", default=False)


@strawberry.type(description="Facts that stay, because another import holds them too.")
class KeptFacts:
    event: str = doc("The kind of event.")
    whole: int = doc("How many such events stay whole.")
    in_part: int = doc("How many are retracted but for the part that the other import holds.")
    first: Position = doc("The position of the other import's first event.")
    last: Position = doc("The position of its last event.")


@strawberry.type(description="An import that is taken back.")
class Retraction:
    first: Position = doc("The position of its first event.")
    last: Position = doc("The position of its last event.")
    actor: str = doc("Who made it.")
    recorded_at: datetime = doc("When it was made.")
    retracted: JSON = doc("How many events of each kind are retracted.")
    kept: list[KeptFacts] = doc("What stays, and for which import.")


@strawberry.type(description="What was retracted.")
class RetractImportPayload(Payload):
    retraction: Retraction | None = doc("The import, if it was retracted.", default=None)


@strawberry.type
class Mutations:
    @mutation(
        Permission.KEEP_BOOKS,
        "Take back an import of readings, prices, contracts or payments.",
        also=_IMPORTING,
    )
    async def retract_import(self, info: Info, input: RetractImportInput) -> RetractImportPayload:
        retraction, view = await perform(
            info, input, retract, input.position, first=input.first, dry_run=input.dry_run
        )
        kept = [mirror(KeptFacts, facts) for facts in retraction.kept]
        return RetractImportPayload(
            position=view.position, retraction=mirror(Retraction, retraction, kept=kept)
        )
