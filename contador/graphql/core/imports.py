"""Uploading a file. Each import is a job, and is all or nothing."""

from collections.abc import Callable
from enum import Enum
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import strawberry

from contador.adapters.files import uploads
from contador.adapters.files.contracts import ContractsFile
from contador.adapters.files.network import NetworkFile
from contador.adapters.files.payments import PaymentsFile
from contador.adapters.files.places import position_of
from contador.adapters.files.prices import PricesFile
from contador.adapters.files.readings import ReadingOptions, open_readings
from contador.adapters.files.text import Spelling
from contador.application.contracts.recording import record_contracts
from contador.application.core.commands import CommandResult
from contador.application.core.jobs import Progress
from contador.application.core.previews import previewing
from contador.application.core.services import Services
from contador.application.grid.network import record_network
from contador.application.ledger.postings import record_payments
from contador.application.metering.importing import record_file
from contador.application.tariffs.catalogue import Tariffs
from contador.application.tariffs.prices import price_names, revise_prices
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.events import CommandMeta
from contador.domain.core.permissions import Permission
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded
from contador.graphql.core.jobs import JobPayload, start_job
from contador.graphql.core.payloads import CommandInput, by_field

# Reads and records a file, and gives the notices about it too.
Import = Callable[[Services, CommandMeta, Path, Progress], tuple[CommandResult[Any], list[str]]]
_PERCENT = 100
_JOB = (
    "The job's result is what `contador import {} --json` prints. An error in the file has the "
    "path [content, file with its member and sheet, line, and column if there is one]."
)


@strawberry.enum(description="The mark before a number's decimals.")
class DecimalMark(Enum):
    POINT = strawberry.enum_value("point", description="1,234.5")
    COMMA = strawberry.enum_value("comma", description="1.234,5")


@strawberry.enum(description="How to read 01/02/2025.")
class DateOrder(Enum):
    DAY_FIRST = strawberry.enum_value("day-first", description="1 February.")
    MONTH_FIRST = strawberry.enum_value("month-first", description="2 January.")


@strawberry.enum(description="Which end of its interval a row's time is.")
class StampSide(Enum):
    START = strawberry.enum_value("start", description="Its start.")
    END = strawberry.enum_value("end", description="Its end.")


@strawberry.enum(description="What tells the two passes of autumn's repeated hour apart.")
class RepeatedHour(Enum):
    FLAG = strawberry.enum_value("flag", description="The summer flag, if the file has one.")
    ORDER = strawberry.enum_value("order", description="The order of the rows.")


def _spelled(choice: Enum | None) -> Any:
    return choice and choice.name.lower().replace("_", "-")


@strawberry.input
class FileInput(CommandInput):
    name: str = doc("The file's name, for messages. Its kind is told by its content.")
    content: str = doc("The file's bytes, in base64. Zip a large one to fit the request.")
    preview: bool = doc("Check it and report what it would do, but write nothing.", default=False)
    encoding: str | None = doc("Its encoding, where that cannot be told.", default=None)
    decimal: DecimalMark | None = doc("Where 1.234 could be read in two ways.", default=None)
    dates: DateOrder | None = doc("The default is the day first.", default=None)

    def spelling(self) -> Spelling:
        return Spelling(
            encoding=self.encoding, decimal=_spelled(self.decimal), dates=_spelled(self.dates)
        )


@strawberry.input(description="The column that holds a field.")
class ColumnInput:
    field: str = doc("Such as time, meter, kwh, kw, kvarh or export_kwh.")
    header: str = doc("The column's header.")


@strawberry.input(description="A file of readings in any layout, and what it lacks.")
class ImportReadingsInput(FileInput):
    meter: strawberry.ID | None = doc("The meter, if the file does not name it.", default=None)
    timezone: str | None = doc("The zone of times that state none.", default=None)
    stamp: StampSide | None = doc("The default is the start, or the layout's.", default=None)
    columns: list[ColumnInput] | None = doc("Columns that are not recognised.", default=None)
    interval: int | None = doc("The intervals' length in minutes, up to 1,440.", default=None)
    unit: str | None = doc("kwh, wh, mwh, kw, w or mw, if not the header's.", default=None)
    start: str | None = doc("When the first row starts, if the rows do not say.", default=None)
    repeated_hour: RepeatedHour | None = doc("The default is the flag.", default=None)

    def options(self) -> ReadingOptions:
        if self.interval is not None and not 1 <= self.interval <= 1440:
            raise Invalid("The interval must be from 1 to 1,440 minutes.", field="interval")
        return ReadingOptions(
            meter=self.meter,
            timezone=self.timezone,
            stamp=_spelled(self.stamp),
            interval_seconds=self.interval and self.interval * 60,
            columns={each.field.lower(): each.header for each in self.columns or ()},
            unit=self.unit and self.unit.lower(),
            start=self.start,
            repeated_hour=_spelled(self.repeated_hour),
        )


@strawberry.input(description="A file with a row for each contract, or for each change to one.")
class ImportContractsInput(FileInput):
    pass


@strawberry.input(description="A file with a row for each tariff, region and span of days.")
class ImportPricesInput(FileInput):
    pass


@strawberry.input(description="A file with a row for each payment.")
class ImportPaymentsInput(FileInput):
    pass


@strawberry.input(description="A file with a row for each meter's link to a transformer.")
class ImportNetworkInput(FileInput):
    timezone: str | None = doc("The zone of the transformers' days.", default=None)


def _locate(error: ContadorError) -> list[object]:
    if place := position_of(error):
        return ["content", place.part, place.line, *filter(None, [place.column])]
    return [*by_field(error)] or ["content"]


async def start_import(info: Info, file: FileInput, kind: str, record: Import) -> JobPayload:
    def work(
        services: Services, meta: CommandMeta, progress: Progress
    ) -> CommandResult[dict[str, Any]]:
        if file.preview:
            services, meta = previewing(services), msgspec.structs.replace(meta, key=None)
        with uploads.saved(file.name, uploads.decoded(file.content)) as path:
            done, notices = record(services, meta, path, progress)
        more = {"preview": file.preview, "notices": list(dict.fromkeys(notices))}
        return CommandResult(msgspec.to_builtins(done.result) | more, done.position)

    return await start_job(info, file, f"import_{kind}", work, _locate)


@strawberry.type
class Mutations:
    @guarded(Permission.RECORD_READINGS, f"Import readings. {_JOB.format('readings')}")
    async def import_readings(self, info: Info, input: ImportReadingsInput) -> JobPayload:
        principal = info.context.principal

        def record(services: Services, meta: CommandMeta, path: Path, progress: Progress) -> Any:
            def watch(share: float) -> None:
                progress(int(share * _PERCENT) - progress.done)

            progress.total = _PERCENT
            with open_readings(path, input.options(), input.spelling(), watch) as file:
                done = record_file(
                    services,
                    meta,
                    file,
                    may_correct=principal.may(Permission.CORRECT_READINGS),
                    require_meter=principal.require_meter,
                )
            return done, file.notices

        return await start_import(info, input, "readings", record)

    @guarded(Permission.MANAGE_CONTRACTS, f"Import contracts. {_JOB.format('contracts')}")
    async def import_contracts(self, info: Info, input: ImportContractsInput) -> JobPayload:
        def record(services: Services, meta: CommandMeta, path: Path, progress: Progress) -> Any:
            file, tariffs = ContractsFile(path, input.spelling()), Tariffs(services.log.view())
            with file.table.locating():
                requests = file.requests(lambda code: tariffs.tariff(code).definitions)
                return record_contracts(services, meta, requests), file.table.notices

        return await start_import(info, input, "contracts", record)

    @guarded(Permission.REVISE_TARIFFS, f"Import prices. {_JOB.format('prices')}")
    async def import_prices(self, info: Info, input: ImportPricesInput) -> JobPayload:
        def record(services: Services, meta: CommandMeta, path: Path, progress: Progress) -> Any:
            file = PricesFile(path, input.spelling())
            with file.table.locating():
                rows = file.rows(partial(price_names, Tariffs(services.log.view())))
                return revise_prices(services, meta, rows), file.table.notices

        return await start_import(info, input, "prices", record)

    @guarded(Permission.KEEP_BOOKS, f"Import payments. {_JOB.format('payments')}")
    async def import_payments(self, info: Info, input: ImportPaymentsInput) -> JobPayload:
        def record(services: Services, meta: CommandMeta, path: Path, progress: Progress) -> Any:
            file = PaymentsFile(path, input.spelling())
            with file.table.locating():
                return record_payments(services, meta, file.payments()), file.table.notices

        return await start_import(info, input, "payments", record)

    @guarded(Permission.OPERATE, f"Import the network. {_JOB.format('network')}")
    async def import_network(self, info: Info, input: ImportNetworkInput) -> JobPayload:
        def record(services: Services, meta: CommandMeta, path: Path, progress: Progress) -> Any:
            file = NetworkFile(path, input.spelling())
            with file.table.locating():
                done = record_network(services, meta, file.links(), file.sites(input.timezone))
                return done, file.table.notices

        return await start_import(info, input, "network", record)
