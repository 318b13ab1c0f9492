"""The accounts and contracts that a run goes through."""

from collections.abc import Iterator, Sequence

from contador.adapters.log.store import LogView
from contador.application.contracts.accounts import load_accounts
from contador.domain.contracts.accounts import ACCOUNTS, Contract
from contador.domain.core.errors import NotFound
from contador.domain.core.names import identifier

_ACCOUNTS_AT_ONCE = 250


def account_pages(log: LogView, account: str | None) -> Iterator[list[str]]:
    """The id of one account, which must exist, or else those of all, a page at a time."""
    if account is None:
        return log.keys(ACCOUNTS, page=_ACCOUNTS_AT_ONCE)
    return iter([[existing_account_id(log, account)]])


def existing_account_id(log: LogView, typed: str) -> str:
    [account] = load_accounts(log, [identifier(typed, field="account")])
    if not account.exists:
        raise NotFound("core.no_account", account=typed, field="account")
    return account.id


def contracts_of(log: LogView, ids: Sequence[str]) -> list[Contract]:
    accounts = load_accounts(log, list(dict.fromkeys(ids)))
    return [contract for account in accounts for contract in account.contracts.values()]
