"""The ledger's values as a person reads them."""

from contador.application.core.commands import CommandResult
from contador.application.ledger.postings import Posted
from contador.domain.core.money import Money
from contador.domain.ledger.entries import Entry, Kind
from contador.ops.cli.output import plain, print_json, say

_RELATIONS = {Kind.BILL: "Replaces", Kind.CREDIT_NOTE: "Cancels"}


def kind_name(kind: Kind) -> str:
    return kind.noun.capitalize()


def remark(entry: Entry) -> str:
    related = entry.bill and f"{_RELATIONS.get(entry.kind, 'For')} {entry.bill}"
    return ". ".join(filter(None, (related, f"Due {entry.due}" * bool(entry.due), entry.reason)))


def totals(posted: Posted) -> str:
    return " and ".join(str(Money(amount, currency)) for currency, amount in posted.totals.items())


def report_entry(done: CommandResult[Posted], verb: str, *, as_json: bool) -> None:
    result, reference = done.result, done.result.references[0]
    if as_json:
        print_json({"position": done.position, **plain(result)})
    elif result.posted:
        say(f"{verb.capitalize()} {reference}, for {totals(result)}.")
    else:
        say(f"{reference} had been {verb} before. Nothing changed.")
