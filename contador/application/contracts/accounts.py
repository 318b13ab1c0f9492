"""Loads accounts, with their contracts, from the log."""

from collections.abc import Sequence

from contador.adapters.log.store import LogView
from contador.domain.contracts.accounts import Account, account_stream


def load_accounts(log: LogView, ids: Sequence[str]) -> list[Account]:
    """In the order of `ids`. Ask an account whether it `exists`: none is left out."""
    histories = log.streams(map(account_stream, ids))
    return [Account.of(account, histories[account_stream(account)]) for account in ids]
