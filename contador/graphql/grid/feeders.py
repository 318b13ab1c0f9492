"""Feeders: a transformer's lines and loads, as hosting studies use them."""

from asyncio import gather
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import strawberry
from starlette.concurrency import run_in_threadpool

from contador.adapters.files.text import Spelling
from contador.adapters.opendss.folders import read_feeder
from contador.application.core.commands import CommandResult
from contador.application.core.services import ReadView, Services
from contador.application.grid.hosting.feeders import (
    FeederVersion,
    feeder_ids,
    find_feeders,
    store_feeder,
)
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.events import CommandMeta
from contador.domain.core.permissions import Permission
from contador.domain.grid.hosting import feeders
from contador.graphql.core.connections import After, Before, Connection, First, Last, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded
from contador.graphql.core.payloads import CommandInput, Payload, in_list, old_perform
from contador.graphql.core.scalars import AsOfArgument

_MOST_FILES = 1000


@strawberry.type(description="A transformer with the lines and loads below it.")
class Feeder:
    id: strawberry.ID = doc("The feeder's id.")
    version: int = doc("How many times it has been stored with a change.")
    transformer: strawberry.ID = doc("The transformer whose linked meters give its loads.")
    customers: list[str] = doc("The loads that may have a charger.")
    reason: str | None = doc("What was said when it was stored, such as where it is from.")


async def feeder_at(info: Info, at: ReadView, name: str) -> Feeder | None:
    if (stored := await info.context.load(at, find_feeders, name)) is None:
        return None
    model = stored.event.model
    return Feeder(
        id=strawberry.ID(name),
        version=stored.stream_version,
        transformer=strawberry.ID(model.transformer),
        customers=[model.loads[place].name for place in model.customers],
        reason=stored.reason,
    )


@strawberry.input(description="One file of a feeder's folder.")
class FeederFileInput:
    name: str = doc("Its path in the folder, such as lines.csv or shapes/home.csv.")
    text: str = doc("What it holds.")


@strawberry.input(description="A folder of tables, or of OpenDSS files with a master.dss.")
class StoreFeederInput(CommandInput):
    id: strawberry.ID | None = doc("The default is its transformer's name.", default=None)
    files: list[FeederFileInput] = doc(f"Up to {_MOST_FILES:,} files.")

    def read(self) -> tuple[feeders.Feeder, list[str]]:
        if len(self.files) > _MOST_FILES:
            raise Invalid(f"A feeder has at most {_MOST_FILES:,} files.", field="files")
        with TemporaryDirectory() as folder:
            for row, file in enumerate(self.files):
                _write(Path(folder), file, row)
            try:
                return read_feeder(Path(folder), Spelling())
            except ContadorError as error:
                message = str(error).replace(f"{folder}/", "").replace(folder, "The folder")
                raise type(error)(message, field="files") from None


def _write(folder: Path, file: FeederFileInput, row: int) -> None:
    name = PurePosixPath(file.name)
    refusal = Invalid(f"{file.name[:100]!r} is not a path in the folder.", field="name", row=row)
    if name.is_absolute() or ".." in name.parts or set(file.name) & set("\\:"):
        raise refusal
    try:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(file.text.encode(errors="replace"))
    except (OSError, ValueError):
        raise refusal from None


@strawberry.type(description="The feeder as it is now stored.")
class StoreFeederPayload(Payload):
    feeder: Feeder | None = doc("The feeder, unless there are errors.", default=None)
    notices: list[str] = doc("What to know about how it was read.", default_factory=list)


@strawberry.type
class Queries:
    @guarded(Permission.READ_OPERATIONS, "A feeder by its id.")
    async def feeder(
        self, info: Info, id: strawberry.ID, as_of: AsOfArgument = None
    ) -> Feeder | None:
        return await feeder_at(info, await info.context.snapshot(as_of), str(id))

    @guarded(Permission.READ_OPERATIONS, "The stored feeders, in order of id.")
    async def feeders(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        as_of: AsOfArgument = None,
    ) -> Connection[Feeder]:
        paging, at = Paging.of(str, first, after, last, before), await info.context.snapshot(as_of)
        names = paging.window.of(await run_in_threadpool(feeder_ids, at.log))
        found = await gather(*(feeder_at(info, at, name) for name in names))
        return paging.connection([(each.id, each) for each in found if each])


@strawberry.type
class Mutations:
    @guarded(Permission.OPERATE, "Store a feeder, or its next version.")
    async def store_feeder(self, info: Info, input: StoreFeederInput) -> StoreFeederPayload:
        notices: list[str] = []

        def store(services: Services, meta: CommandMeta) -> CommandResult[FeederVersion]:
            model, notices[:] = input.read()
            return store_feeder(services, meta, model, input.id)

        outcome = await old_perform(info, input, store, in_list("files"))
        if isinstance(outcome, list):
            return StoreFeederPayload(errors=outcome)
        stored, at = outcome
        feeder = await feeder_at(info, at, stored.feeder)
        return StoreFeederPayload(position=at.position, feeder=feeder, notices=notices)
