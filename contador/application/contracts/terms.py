"""How a change of a contract's terms differs from those before it, by name."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import Any

from msgspec import Struct, field, structs

from contador.domain.contracts.accounts import Agreement, Contract
from contador.domain.core.messages import Message, message
from contador.tariffs_rules.terms import shown


class ChangedTerm(Struct, frozen=True):
    """A term, a price or the tariff, with its values as a contracts file spells them."""

    name: str
    before: str | None
    after: str


class TermsChange(Struct, frozen=True, kw_only=True):
    """What a change does, by name. `kept` were carried over, since it did not mention them.

    `until` is the day from which terms that were already stored override it.
    """

    contract: str
    start: date = field(name="from")
    until: date | None = None
    changed: list[ChangedTerm]
    kept: list[str]
    dropped: list[str]

    @classmethod
    def between(
        cls, before: Agreement, after: Agreement, *, contract: str, start: date, kept: list[str]
    ) -> "TermsChange":
        old, new = by_name(before), by_name(after)
        changed = [
            ChangedTerm(name, shown(old[name]) if name in old else None, shown(value))
            for name, value in new.items()
            if old.get(name) != value
        ]
        dropped = [name for name in old if name not in new]
        return cls(contract=contract, start=start, changed=changed, kept=kept, dropped=dropped)

    @property
    def names(self) -> list[str]:
        """Those that it changes or drops."""
        return [*(term.name for term in self.changed), *self.dropped]

    def overridden(self, contract: Contract, stored_days: Iterable[date]) -> "TermsChange":
        """With the first of some days on which the contract's terms undo it, if there is one."""
        new = by_name(contract.nearest_agreement(self.start))
        for day in sorted(stored_days):
            if day > self.start and contract.covers(day):
                later = by_name(contract.agreement_on(day))
                if any(later.get(name) != new.get(name) for name in self.names):
                    return structs.replace(self, until=day)
        return self

    def described(self) -> Message:
        changed = [
            message("contracts.term_set", name=term.name, after=term.after)
            if term.before is None
            else message(
                "contracts.term_changed", name=term.name, before=term.before, after=term.after
            )
            for term in self.changed
        ]
        parts = listed(changed, self.kept, self.dropped)
        if self.until:
            parts.append(message("contracts.holds_until", until=self.until))
        return message(
            "contracts.terms_change", contract=self.contract, start=self.start, parts=parts
        )


def listed(changed: Collection[object], kept: list[str], dropped: list[str]) -> list[Message]:
    parts = [
        (changed, message("contracts.terms_changed", names=changed)),
        (kept, message("contracts.terms_kept", names=kept)),
        (dropped, message("contracts.terms_dropped", names=dropped)),
    ]
    return [part for names, part in parts if names]


def by_name(agreement: Agreement) -> dict[str, Any]:
    return {"tariff": agreement.tariff, **agreement.prices, **agreement.terms}
