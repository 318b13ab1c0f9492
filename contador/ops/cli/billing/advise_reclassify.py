"""`contador advise reclassify`."""

import click

from contador.adapters.wording import phrase
from contador.application.billing.reclassifications import (
    Reclassification,
    accept_reclassification,
    due_reclassifications,
)
from contador.domain.core.errors import NotFound
from contador.domain.core.messages import Text
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import pairs
from contador.ops.cli.output import headings, plain, print_json_list, print_table, say
from contador.projections.contracts.accounts import find_accounts


@click.command()
@click.option("--account", metavar="ID", help="This account only, with the bills as evidence.")
@click.option("--accept", metavar="CONTRACT", help="Make a contract's move, as a dated change.")
@click.option(
    "--term",
    "terms",
    metavar="NAME=VALUE",
    multiple=True,
    callback=pairs,
    help="With --accept, a term for the new tariff. Repeatable.",
)
@pass_call(as_of=True, reason=True, key=True)
def reclassify(call: Call, account: str | None, accept: str | None, terms: dict[str, str]) -> None:
    """List the contracts that are due for another tariff.

    \b
    Examples:
      contador advise reclassify
      contador advise reclassify --accept A1:1 --term region=Central
    """
    with call.open() as services:
        if accept:
            done = accept_reclassification(services, call.meta, accept, terms)
            text = phrase(
                "Contract {contract} is on {tariff} from {day:day}.",
                contract=accept,
                tariff=done.result.to,
                day=done.result.start,
            )
            call.report({"position": done.position, **plain(done.result)}, text)
            return
        view = services.as_of(call.as_of)
        if account and not view.ask(find_accounts, [account]):
            raise NotFound("core.no_account", account=account)
        moves = due_reclassifications(view, [account] if account else None)
        if call.as_json:
            print_json_list(moves)
        else:
            _print_moves(list(moves), in_full=bool(account))


def _print_moves(moves: list[Reclassification], *, in_full: bool) -> None:
    if not moves:
        say(phrase("No contract is due for another tariff."))
        return
    rows = [(move.contract, move.tariff, move.to, move.start, _why(move)) for move in moves]
    new_tariff = phrase("To", context="tariff")
    print_table([*headings("Contract", "Tariff"), new_tariff, *headings("From", "Why~")], rows)
    for move in moves if in_full else ():
        say()
        evidence = [(bill.number, days(bill.period), bill.kwh, bill.kw) for bill in move.evidence]
        print_table([*headings("Bill", "Days"), "kWh>", "kW>"], evidence)
    say()
    say(
        phrase(
            "Make a move with: contador advise reclassify --accept {contract}",
            contract=moves[0].contract,
        )
    )


def _why(move: Reclassification) -> Text:
    if move.optional:
        return phrase("{grounds} It may ask for this.", grounds=move.explanation)
    return move.explanation
