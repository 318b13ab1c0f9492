"""A bill's lines and notes in a reader's language, in the words of its PDF."""

from typing import Annotated

import strawberry

from contador.adapters.documents.wording import Wording
from contador.adapters.wording import word
from contador.domain.billing.bills import Line
from contador.domain.core.permissions import Permission
from contador.graphql.billing.bills import bill_at
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded
from contador.graphql.core.imports import DecimalMark
from contador.graphql.core.scalars import AsOfArgument, Language

Mark = Annotated[
    DecimalMark | None,
    strawberry.argument(description="For figures in Spanish, if not that of the bill's market."),
]
# Figures are written as a currency's market writes them.
_MARKET_OF = {DecimalMark.POINT: "MXN", DecimalMark.COMMA: "EUR"}


@strawberry.type(description="A line of a bill, in words.")
class LineWording:
    name: str = doc("Its label, with its band.")
    working: str | None = doc("How it was arrived at: in English, if it has no translation.")

    @classmethod
    def of(cls, line: Line, words: Wording) -> "LineWording":
        name = words.label(line) + (f", {words.band(line.band)}" if line.band else "")
        working = line.working and words.translated(line.working)
        if working and line.unit == "%" and line.rule.startswith("percentage."):
            working = words("on {}", working)
        return cls(name=name, working=working or (line.working and word(line.working)) or None)


@strawberry.type(description="A bill's text in one language.")
class BillWording:
    lines: list[LineWording] = doc("One for each of the bill's `lines`, in their order.")
    notes: list[str] = doc("Its notes: in English, if they have no translation.")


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
        found = await bill_at(info, await info.context.snapshot(as_of), number)
        if found is None:
            return None
        words = Wording(language, _MARKET_OF[decimal] if decimal else found.currency)
        return BillWording(
            lines=[LineWording.of(line, words) for line in found.bill.lines],
            notes=[words.translated(note) or word(note) for note in found.notes],
        )
