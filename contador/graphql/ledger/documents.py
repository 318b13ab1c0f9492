"""Bills, statements and the journal as files."""

from base64 import b64encode
from collections.abc import Callable
from datetime import date
from io import BytesIO
from typing import Annotated, BinaryIO

import strawberry
from starlette.concurrency import run_in_threadpool

from contador.application.billing.bills import find_documents
from contador.application.ledger import balances as ledger
from contador.application.ledger import exports
from contador.domain.core.permissions import Permission
from contador.graphql.contracts.accounts import account_at
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded
from contador.graphql.core.scalars import AsOfArgument, Language

Format = exports.Format
strawberry.enum(Format, name="FileFormat", description="A ZIP holds a PDF of each bill.")

_MEDIA_TYPES = {
    Format.PDF: "application/pdf",
    Format.CSV: "text/csv; charset=utf-8",
    Format.XLSX: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    Format.ZIP: "application/zip",
}
From = Annotated[
    date | None, strawberry.argument(name="from", description="Only what is dated then or later.")
]
Until = Annotated[date | None, strawberry.argument(description="Only what is dated before then.")]


@strawberry.type(description="A file to save or send. A PDF is not a tax-stamped invoice.")
class File:
    media_type: str = doc("Its type, such as application/pdf.")
    base64: str = doc("Its bytes.")
    unprintable: str = doc("Characters that the font lacks, each of which a PDF shows as ?.")


async def _file(form: exports.Format, write: Callable[[BinaryIO], exports.ExportTally]) -> File:
    file = BytesIO()
    written = await run_in_threadpool(write, file)
    content = b64encode(file.getvalue()).decode()
    return File(media_type=_MEDIA_TYPES[form], base64=content, unprintable=written.unprintable)


@strawberry.type
class Queries:
    @guarded(Permission.READ_ACCOUNTS, "A bill or a credit note as a PDF.")
    async def bill_file(
        self,
        info: Info,
        number: strawberry.ID,
        language: Language = Language.ES,
        as_of: AsOfArgument = None,
    ) -> File | None:
        view = await info.context.view(as_of)
        bill = (await run_in_threadpool(find_documents, view.log, [number])).get(number)
        if bill is None or not info.context.principal.sees(bill.event.account):
            return None
        return await _file(Format.PDF, lambda file: exports.export_bill(file, view, bill, language))

    @guarded(Permission.READ_ACCOUNTS, "Bills and credit notes as CSV, XLSX or ZIP.")
    async def bills_file(
        self,
        info: Info,
        format: exports.Format,
        account: Annotated[
            strawberry.ID | None, strawberry.argument(description="A customer must name one.")
        ] = None,
        start: From = None,
        until: Until = None,
        language: Language = Language.ES,
        as_of: AsOfArgument = None,
    ) -> File | None:
        view = await info.context.view(as_of)
        if account is None:
            info.context.principal.require(Permission.READ_BOOKS)
        elif not await account_at(info, view, account):
            return None
        bills = await run_in_threadpool(exports.bills_issued, view, account, start, until)
        return await _file(format, lambda f: exports.export_bills(f, format, view, bills, language))

    @guarded(Permission.READ_ACCOUNTS, "An account's statement as PDF, CSV or XLSX.")
    async def statement_file(
        self,
        info: Info,
        account: strawberry.ID,
        format: exports.Format = Format.PDF,
        start: From = None,
        until: Until = None,
        language: Language = Language.ES,
        as_of: AsOfArgument = None,
    ) -> File | None:
        view = await info.context.view(as_of)
        if not await account_at(info, view, account):
            return None
        statement = await run_in_threadpool(ledger.statement_of, view, account, start, until)
        return await _file(
            format, lambda file: exports.export_statement(file, format, view, statement, language)
        )

    @guarded(Permission.READ_BOOKS, "The journal as CSV or XLSX.")
    async def journal_file(
        self,
        info: Info,
        format: exports.Format,
        account: strawberry.ID | None = None,
        start: From = None,
        until: Until = None,
        as_of: AsOfArgument = None,
    ) -> File:
        view = await info.context.view(as_of)
        rows = await run_in_threadpool(ledger.journal, view, account, start, until)
        return await _file(format, lambda file: exports.export_journal(file, format, rows))
