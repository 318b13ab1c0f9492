"""Shows what a command did to contracts."""

from contador.adapters.wording import phrase
from contador.application.billing.contract_mending import MendedContracts
from contador.application.contracts.results import ContractState
from contador.ops.cli.billing.mending import report_mended
from contador.ops.cli.calls import Call
from contador.ops.cli.output import headings, print_table, say


def report_amendment(call: Call, done: MendedContracts, summary: str) -> None:
    amendment = done.result.result
    if not call.as_json:
        if amendment.contracts:
            rows = [
                (state.id, state.meter, state.start, state.until, _remark(state))
                for state in amendment.contracts
            ]
            print_table(headings("Contract", "Meter", "From", "Until", "Note"), rows)
            say()
        for notice in amendment.notices:
            say(notice)
    report_mended(call, done, summary)


def named_contract(done: MendedContracts) -> str:
    """The id of the one that the command was given, perhaps by its account."""
    return done.result.result.contracts[0].id


def _remark(state: ContractState) -> str:
    if state.voided:
        return phrase("voided")
    return phrase("vacancy") if state.vacancy else ""
