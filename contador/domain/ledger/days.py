"""Which day it is for an account."""

from collections.abc import Iterable
from datetime import date, datetime

from contador.domain.contracts.accounts import Contract
from contador.domain.core.periods import local_day


def account_day(contracts: Iterable[Contract], moment: datetime) -> date:
    """The day at the supply point of its newest contract, or in UTC if it has none."""
    newest = max(contracts, key=lambda contract: (contract.start, contract.id), default=None)
    return local_day(moment, newest.timezone if newest else "UTC")
