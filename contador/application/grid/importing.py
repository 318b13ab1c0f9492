"""Imports files of the network's links, and of concentrators' roll calls."""

from pathlib import Path

from contador.adapters.files.network import NetworkFile, RollCallFile
from contador.adapters.files.text import Spelling
from contador.application.core.commands import CommandResult
from contador.application.core.importing import ImportRequest, ImportResult, all_or_nothing
from contador.application.core.services import Services
from contador.application.grid.network import NetworkTally, record_network
from contador.application.grid.roll_calls import RollCallAnswer, RollCallTally, record_roll_calls
from contador.domain.core.events import CommandMeta


@all_or_nothing()
def import_network(
    request: ImportRequest, path: Path, spelling: Spelling, *, timezone: str | None = None
) -> ImportResult[NetworkTally]:
    """`timezone` is that of the transformers whose rows state none."""
    file = NetworkFile(path, spelling)

    def record(services: Services, meta: CommandMeta) -> CommandResult[NetworkTally]:
        return record_network(services, meta, file.links(), file.sites(timezone))

    return request.run_on_table(file.table, record)


@all_or_nothing()
def import_roll_calls(
    request: ImportRequest, path: Path, spelling: Spelling
) -> ImportResult[RollCallTally]:
    file = RollCallFile(path, spelling)

    def record(services: Services, meta: CommandMeta) -> CommandResult[RollCallTally]:
        return record_roll_calls(services, meta, [RollCallAnswer(*row) for row in file.rows()])

    return request.run_on_table(file.table, record)
