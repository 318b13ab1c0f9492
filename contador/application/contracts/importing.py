"""Imports a file of contracts."""

from pathlib import Path

from contador.adapters.files.contracts import ContractsFile
from contador.adapters.files.text import Spelling
from contador.application.contracts.recording import record_rows
from contador.application.contracts.results import ContractsRecorded
from contador.application.core.commands import CommandResult
from contador.application.core.importing import ImportRequest, ImportResult, all_or_nothing
from contador.application.core.services import Services
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.core.events import CommandMeta


@all_or_nothing()
def import_contracts(
    request: ImportRequest, path: Path, spelling: Spelling
) -> ImportResult[ContractsRecorded]:
    file = ContractsFile(path, spelling)

    def record(services: Services, meta: CommandMeta) -> CommandResult[ContractsRecorded]:
        tariffs = Tariffs(services.log.view())
        rows = file.rows(lambda code: tariffs.tariff(code).definitions)
        done = record_rows(services, meta, rows)
        file.table.notices.extend(done.result.notices)
        return done

    return request.run_on_table(file.table, record)
