"""When anything that a contract's bills might rest on was last recorded.

It spares `rebill` the contracts to which nothing has happened. Each event says what it `bears_on`.
"""

from collections import defaultdict
from collections.abc import Iterable

from contador.adapters.log.store import LogView
from contador.domain.contracts.accounts import account_of
from contador.domain.core.events import Bearing, Event
from contador.domain.metering.meters import MeterAssigned, MeterRegistered, meter_stream


class LastChangeIndex:
    """For each account, the position of the last event that bears on its bills."""

    def __init__(self, log: LogView) -> None:
        self._log, self._everyone = log, 0
        self._accounts: defaultdict[str, int] = defaultdict(int)
        self._samples: dict[str, Event] = {}
        # A meter with more of a past than its contracts, such as an exchange, may serve those of
        # any other that has one.
        linked: set[str] = set()
        linked_latest = 0
        for page in log.latest_positions():
            meters = self._note_and_group_by_meter(page)
            for stream, history in log.streams(meters).items():
                facts = [recorded.event for recorded in history]
                accounts = {account_of(f.contract) for f in facts if isinstance(f, MeterAssigned)}
                self._note(accounts, meters[stream])
                if not all(isinstance(fact, MeterRegistered | MeterAssigned) for fact in facts):
                    linked |= accounts
                    linked_latest = max(linked_latest, meters[stream])
        self._note(linked, linked_latest)

    def latest(self, contract: str) -> int:
        return max(self._everyone, self._accounts.get(account_of(contract), 0))

    def _note_and_group_by_meter(self, latest: dict[str, int]) -> dict[str, int]:
        """Note the streams that are not about a meter, and give the rest by their meter's."""
        meters: defaultdict[str, int] = defaultdict(int)
        for stream, position in latest.items():
            sample = self._sample_of(stream)
            if sample.bears_on is Bearing.ITS_ACCOUNT:
                self._note([sample.subject_of(stream)], position)
            elif sample.bears_on is Bearing.ITS_METER:
                meter = meter_stream(sample.subject_of(stream))
                meters[meter] = max(meters[meter], position)
            elif sample.bears_on is Bearing.ALL_BILLS:
                self._everyone = max(self._everyone, position)
        return meters

    def _sample_of(self, stream: str) -> Event:
        """An event that speaks for all streams of this kind. A first one is never a retraction."""
        kind = stream.partition("/")[0]
        if kind not in self._samples:
            self._samples[kind] = self._log.whole_streams([stream])[stream][0].event
        return self._samples[kind]

    def _note(self, accounts: Iterable[str], position: int) -> None:
        for account in accounts:
            self._accounts[account] = max(self._accounts[account], position)
