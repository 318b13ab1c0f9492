"""What a server's workers share through their supervisor: rate limits and metrics."""

from contextlib import suppress
from typing import TYPE_CHECKING, cast

from contador.adapters.process.rate_limits import LocalRateLimiter
from contador.adapters.process.supervisor import SupervisorGone, SupervisorLink

if TYPE_CHECKING:
    from prometheus_client import Metric

MetricsByWorker = dict[int, list["Metric"]]


class SharedState:
    """It is in the supervisor, so it outlasts any worker."""

    def __init__(self) -> None:
        self.spend = LocalRateLimiter().spend
        self._metrics: MetricsByWorker = {}

    def publish(self, worker: int, metrics: list["Metric"]) -> None:
        self._metrics[worker] = metrics

    def metrics(self) -> MetricsByWorker:
        return self._metrics


class Siblings:
    """A worker's side of the `SharedState`. If the supervisor is gone, it counts for itself."""

    def __init__(self, link: SupervisorLink) -> None:
        self._link, self._own = link, LocalRateLimiter()

    def spend(self, key: str, per_minute: int) -> int:
        with suppress(SupervisorGone):
            return int(self._link.call("spend", key, per_minute))
        return self._own.spend(key, per_minute)

    def publish(self, metrics: list["Metric"]) -> None:
        with suppress(SupervisorGone):
            self._link.call("publish", self._link.number, metrics)

    def metrics(self) -> MetricsByWorker:
        """What each worker published last."""
        with suppress(SupervisorGone):
            return cast(MetricsByWorker, self._link.call("metrics"))
        return {}
