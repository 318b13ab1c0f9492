"""Imports a file of payments."""

from pathlib import Path

from contador.adapters.files.payments import PaymentsFile
from contador.adapters.files.text import Spelling
from contador.application.core.importing import ImportRequest, ImportResult, all_or_nothing
from contador.application.ledger.postings import PostingResult, record_payments


@all_or_nothing()
def import_payments(
    request: ImportRequest, path: Path, spelling: Spelling
) -> ImportResult[PostingResult]:
    file = PaymentsFile(path, spelling)
    return request.run_on_table(
        file.table, lambda services, meta: record_payments(services, meta, file.payments())
    )
