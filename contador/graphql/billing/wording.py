"""A bill's lines and notes in a reader's language, in the words of its PDF."""

from dataclasses import replace
from typing import Annotated

import strawberry

from contador.adapters.documents.labels import document_wording, line_title, line_working
from contador.adapters.wording import reading_as
from contador.domain.billing.bills import for_customer
from contador.domain.core.permissions import Permission, Role
from contador.graphql.billing.bills import bill_at
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded
from contador.graphql.core.imports import DecimalMark
from contador.graphql.core.scalars import AsOfArgument, Language

Mark = Annotated[
    DecimalMark | None,
    strawberry.argument(description="For figures in Spanish, if not that of the bill's market."),
]
_LOCALES = {DecimalMark.POINT: "es_MX", DecimalMark.COMMA: "es_ES"}


@strawberry.type(description="A line of a bill, in words.")
class LineWording:
    name: str = doc("Its label, with its band.")
    working: str | None = doc("How it was arrived at.")


@strawberry.type(description="A bill's text in one language.")
class BillWording:
    lines: list[LineWording] = doc("One for each of the bill's `lines`, in their order.")
    notes: list[str] = doc("Its notes. A customer is not given those for the office.")


@strawberry.type
class Queries:
    @guarded(Permission.READ_ACCOUNTS, "A bill's lines and notes in Spanish or English.")
    async def bill_wording(
        self,
        info: Info,
        number: strawberry.ID,
        language: Language = Language.ES,
        decimal: Mark = None,
        as_of: AsOfArgument = None,
    ) -> BillWording | None:
        issued = await bill_at(info, await info.context.view(as_of), number)
        if issued is None:
            return None
        bill, words = issued.bill, document_wording(language, issued.currency)
        if decimal and language is Language.ES:
            words = replace(words, locale=_LOCALES[decimal])
        is_customer = info.context.principal.role is Role.CUSTOMER
        with reading_as(words):
            lines = [LineWording(name=line_title(n), working=line_working(n)) for n in bill.lines]
        notes = for_customer(bill.notes) if is_customer else bill.notes
        return BillWording(lines=lines, notes=[words.text(note) for note in notes])
