"""Contracts that their bills say belong on another tariff. Accepting one is a contract change."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from math import ceil
from typing import Any

from msgspec import Struct, field, structs

from contador.adapters.log.store import UnitOfWork
from contador.application.contracts.recording import change_in
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import ReadView, Services
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.contracts.accounts import ACCOUNTS, Agreement, Contract
from contador.domain.core.errors import Conflict, Invalid, NotFound
from contador.domain.core.events import CommandMeta
from contador.domain.core.money import ZERO
from contador.projections.billing.billed_use import billed_use_of
from contador.projections.contracts.accounts import contracts_of_accounts, find_contracts
from contador.tariffs_rules.charges.power import CONTRACTED_KW
from contador.tariffs_rules.reclassification import BilledUse, Grounds

_HOME_TARIFF = "home_tariff"


class Reclassification(Struct, frozen=True, kw_only=True):
    """`optional` if the customer may ask for it, rather than be due for it."""

    account: str
    contract: str
    tariff: str
    to: str
    start: date = field(name="from")
    optional: bool
    explanation: str
    evidence: list[BilledUse]


def all_moves(
    snapshot: ReadView, among: Collection[str] | None = None
) -> Iterator[Reclassification]:
    """Of some accounts or of all, in order of account and contract."""
    tariffs = Tariffs(snapshot.log)
    for accounts in snapshot.log.keys(ACCOUNTS) if among is None else [sorted(among)]:
        held = snapshot.ask(contracts_of_accounts, accounts).values()
        contracts = [each for group in held for each in sorted(group, key=lambda each: each.id)]
        yield from _moves(snapshot, tariffs, contracts)


def accept_move(
    services: Services, meta: CommandMeta, contract_id: str, terms: Mapping[str, Any] = {}
) -> CommandResult[Reclassification]:
    """Change the contract from the day after its last bill. `terms` are added to its own."""

    def decide(uow: UnitOfWork) -> Reclassification:
        snapshot, tariffs = services.as_of(uow.position), Tariffs(uow.unguarded)
        contract = snapshot.ask(find_contracts, [contract_id]).get(contract_id)
        if contract is None:
            raise NotFound(f'There is no contract "{contract_id}".', field="contract")
        move = next(_moves(snapshot, tariffs, [contract]), None)
        if move is None:
            raise Conflict(f"Contract {contract_id} is due for no other tariff.", field="contract")
        agreement = _agreement(tariffs, move, contract.agreement_on(move.start), terms)
        uow.meta = structs.replace(meta, reason=meta.reason or move.explanation)
        change_in(uow, services, contract.id, move.start, agreement)
        return move

    return execute(
        services,
        meta,
        decide,
        returns=Reclassification,
        content=lambda: ("move", contract_id, terms),
    )


def _agreement(
    tariffs: Tariffs, move: Reclassification, old: Agreement, given: Mapping[str, Any]
) -> Agreement:
    tariff = tariffs.tariff(move.to)
    definition = tariff.definition_on(move.start)
    terms = definition.carried(old.terms)
    if _HOME_TARIFF in definition.terms:
        terms[_HOME_TARIFF] = old.tariff
    if CONTRACTED_KW in terms and any(each.kw for each in move.evidence):
        try:
            definition.accept(terms | dict(given))
        except Invalid:
            terms[CONTRACTED_KW] = ceil(max(each.kw or ZERO for each in move.evidence))
    terms |= given
    region = definition.region(terms.get(definition.region_term or ""))
    if tariff.regions and region not in tariff.regions and not tariff.prices(None).names:
        raise Invalid(
            f"{move.to} has no prices in {region or 'a contract with no region'}. Give the term "
            f"{definition.region_term} as one of: {', '.join(tariff.regions)}.",
            field=definition.region_term,
        )
    return Agreement(move.to, terms)


def _moves(
    snapshot: ReadView, tariffs: Tariffs, contracts: Sequence[Contract]
) -> Iterator[Reclassification]:
    histories = snapshot.ask(billed_use_of, [each.id for each in contracts])
    for contract in contracts:
        if not (history := histories[contract.id]):
            continue
        code, day = history[-1].tariff, history[-1].period.until
        coming = [each for start, each in contract.agreements.items() if start > day]
        if not contract.covers(day) or any(
            each.tariff != code for each in (contract.agreement_on(day), *coming)
        ):
            continue
        for to, optional, finding in _findings(tariffs, contract, history):
            yield Reclassification(
                account=contract.account,
                contract=contract.id,
                tariff=code,
                to=to,
                start=day,
                optional=optional,
                explanation=finding.explanation,
                evidence=finding.evidence,
            )


def _findings(
    tariffs: Tariffs, contract: Contract, history: list[BilledUse]
) -> Iterator[tuple[str, bool, Grounds]]:
    code, day = history[-1].tariff, history[-1].period.until
    for rule in tariffs.tariff(code).definition_on(day).reclassifications:
        if finding := rule.judge(history):
            yield rule.to, rule.optional, finding
    before = (each.tariff for _, each in sorted(contract.agreements.items(), reverse=True))
    home = contract.agreement_on(day).terms.get(_HOME_TARIFF) or next(
        (c for c in before if c != code), None
    )
    for rule in tariffs.tariff(home).definition_on().reclassifications if home else ():
        if home and rule.returns and rule.to == code and (finding := rule.judge_return(history)):
            yield home, False, finding
