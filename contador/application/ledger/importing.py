"""Imports a file of payments."""

from collections.abc import Sequence
from pathlib import Path

from contador.adapters.files.payments import PaymentsFile
from contador.adapters.files.tables import Table
from contador.adapters.files.text import Spelling
from contador.application.core.commands import CommandResult
from contador.application.core.importing import ImportRequest, ImportResult, all_or_nothing
from contador.application.core.services import Services
from contador.application.ledger.postings import PostingResult, record_payments
from contador.domain.core.errors import Invalid
from contador.domain.core.events import CommandMeta
from contador.domain.ledger.movements import Movement


@all_or_nothing()
def import_payments(
    request: ImportRequest, path: Path, spelling: Spelling
) -> ImportResult[PostingResult]:
    file = PaymentsFile(path, spelling)

    def record(services: Services, meta: CommandMeta) -> CommandResult[PostingResult]:
        payments = file.payments()
        _check_references_differ(file.table, payments)
        return record_payments(services, meta, payments)

    return request.run_on_table(file.table, record)


def _check_references_differ(table: Table, payments: Sequence[Movement]) -> None:
    """Two lines with one reference may be two payments, so neither can be passed over."""
    first_rows: dict[str | None, int] = {}
    for row, payment in enumerate(payments):
        if (first := first_rows.setdefault(payment.reference, row)) != row:
            raise Invalid(
                "ledger.reference_on_two_lines",
                reference=payment.reference,
                other=table.position(first).described(),
                field="reference",
                row=row,
            )
