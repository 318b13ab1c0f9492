"""When anything that a contract's bills might rest on was last recorded.

It only spares work: a stream of a kind that is not named here is taken to bear on every bill.
"""

from collections import defaultdict
from collections.abc import Iterable

from contador.adapters.log.store import LogView
from contador.domain.contracts.accounts import account_of
from contador.domain.metering.meters import MeterAssigned, MeterRegistered, meter_stream

# Earlier bills do bear on later ones, which a contract's billing stream shows.
_UNREAD = {
    *("bill", "billing", "command", "customer", "issuer"),
    *("ledger", "policy", "reference", "series"),
    *("alarm-rules", "alarms", "counters", "samples"),
    *("feeder", "hosting", "inspections", "link", "roll-call", "transformer"),
}
_OF_A_METER = {"estimates", "meter", "readings", "registers", "reviews"}


class LastChangeIndex:
    def __init__(self, log: LogView) -> None:
        self._everyone = 0
        self._accounts: defaultdict[str, int] = defaultdict(int)
        # A meter with more of a past than its contracts, such as an exchange, may serve those of
        # any other that has one.
        linked: set[str] = set()
        linked_latest = 0
        for page in log.latest_positions():
            meters = self._sort(page)
            for stream, history in log.streams(meters).items():
                facts = [each.event for each in history]
                accounts = {account_of(f.contract) for f in facts if isinstance(f, MeterAssigned)}
                self._note(accounts, meters[stream])
                if not all(isinstance(each, MeterRegistered | MeterAssigned) for each in facts):
                    linked |= accounts
                    linked_latest = max(linked_latest, meters[stream])
        self._note(linked, linked_latest)

    def latest(self, contract: str) -> int:
        return max(self._everyone, self._accounts.get(account_of(contract), 0))

    def _sort(self, latest: dict[str, int]) -> dict[str, int]:
        """Note the streams that are not about a meter, and give the rest by their meter's."""
        meters: defaultdict[str, int] = defaultdict(int)
        for stream, position in latest.items():
            kind, _, key = stream.partition("/")
            if kind == "account":
                self._note([key], position)
            elif kind in _OF_A_METER:
                meter = meter_stream(key.rpartition("/")[0] if kind == "readings" else key)
                meters[meter] = max(meters[meter], position)
            elif kind not in _UNREAD:
                self._everyone = max(self._everyone, position)
        return meters

    def _note(self, accounts: Iterable[str], position: int) -> None:
        for each in accounts:
            self._accounts[each] = max(self._accounts[each], position)
