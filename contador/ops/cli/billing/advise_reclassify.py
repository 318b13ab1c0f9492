"""`contador advise reclassify`."""

import click

from contador.adapters.log.store import AsOf
from contador.application.billing.reclassifying import Reclassification, accept_move, all_moves
from contador.application.core.commands import command_meta
from contador.domain.core.errors import NotFound
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.options import as_of_option, common, key_option, pairs, reason_option
from contador.ops.cli.output import plain, print_json, print_json_list, print_table, say
from contador.ops.wiring import local_actor, open_services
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
@reason_option
@key_option
@as_of_option
@common
def reclassify(
    account: str | None,
    accept: str | None,
    terms: dict[str, str],
    reason: str | None,
    key: str | None,
    as_of: AsOf,
    db: str,
    as_json: bool,
) -> None:
    """List the contracts that are due for another tariff.

    \b
    Examples:
      contador advise reclassify
      contador advise reclassify --accept A1:1 --term region=Central
    """
    with open_services(db) as services:
        if accept:
            done = accept_move(
                services, command_meta(local_actor(), key=key, reason=reason), accept, terms
            )
            if as_json:
                print_json({"position": done.position, **plain(done.result)})
            else:
                say(f"Contract {accept} is on {done.result.to} from {done.result.start}.")
            return
        snapshot = services.as_of(as_of)
        if account and not snapshot.ask(find_accounts, [account]):
            raise NotFound(f'There is no account "{account}".')
        moves = all_moves(snapshot, [account] if account else None)
        if as_json:
            print_json_list(moves)
        else:
            _print_moves(list(moves), in_full=bool(account))


def _print_moves(moves: list[Reclassification], *, in_full: bool) -> None:
    if not moves:
        say("No contract is due for another tariff.")
        return
    rows = [
        (m.contract, m.tariff, m.to, m.start, m.explanation + " It may ask for this." * m.optional)
        for m in moves
    ]
    print_table(["Contract", "Tariff", "To", "From", "Why~"], rows)
    for move in moves if in_full else ():
        say()
        evidence = [(each.number, days(each.period), each.kwh, each.kw) for each in move.evidence]
        print_table(["Bill", "Days", "kWh>", "kW>"], evidence)
    say(f"\nMake a move with: contador advise reclassify --accept {moves[0].contract}")
