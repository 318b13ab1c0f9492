"""What those who run the server ask it: /health, /ready and /metrics. It also logs each request."""

import logging
from collections.abc import Callable, Iterable, Iterator
from hmac import compare_digest
from time import perf_counter

from prometheus_client import Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from contador.adapters.database.base import storage_failures
from contador.adapters.database.jobs import jobs
from contador.adapters.process.sharing import MetricsByWorker, Siblings
from contador.application.core.services import Services
from contador.domain.core.errors import ContadorError, StorageFailure
from contador.domain.core.permissions import Permission
from contador.graphql.server.caller import Caller, bearer
from contador.graphql.server.errors import as_response
from contador.projections.core.base import Window

logger = logging.getLogger("contador.http")
_PROBES = ("/health", "/ready", "/metrics")
# Any other path is whatever a client wrote, so it is neither logged nor counted by name.
_NAMED = {"/graphql", "/sign-in", *_PROBES}
_METHODS = {"GET", "HEAD", "OPTIONS", "POST"}


class Probes:
    def __init__(
        self, services: Services, caller_with: Callable[[str], Caller], siblings: Siblings | None
    ) -> None:
        self._services, self._caller_with, self._siblings = services, caller_with, siblings
        self._process = ProcessCollector(registry=None)
        self._requests = Histogram(
            "contador_http_request_seconds",
            "How long requests took.",
            ["path", "status"],
            registry=None,
        )
        answers = self._health, self._ready, self._metrics
        self.routes = [Route(path, answer) for path, answer in zip(_PROBES, answers, strict=True)]

    def observing(self, app: ASGIApp) -> ASGIApp:
        async def observed(scope: Scope, receive: Receive, send: Send) -> None:
            if scope["type"] != "http":
                return await app(scope, receive, send)
            since, status = perf_counter(), 500

            async def sending(message: Message) -> None:
                nonlocal status
                status = message.get("status", status)
                await send(message)

            path = scope["path"] if scope["path"] in _NAMED else "other"
            method = scope["method"] if scope["method"] in _METHODS else "other"
            try:
                await app(scope, receive, sending)
            finally:
                seconds = round(perf_counter() - since, 4)
                self._requests.labels(path, status).observe(seconds)
                if path not in _PROBES:
                    facts = {"method": method, "path": path, "status": status, "seconds": seconds}
                    logger.info("Request", extra={"facts": facts})

        return observed

    def publish(self) -> None:
        """Let whichever worker is asked for the metrics give this one's too."""
        if self._siblings:
            self._siblings.publish(list(self._of_process()))

    def collect(self) -> Iterator[Metric]:
        yield from self._of_database()
        if self._siblings:
            self.publish()
            yield from _labelled(self._siblings.metrics())
        else:
            yield from self._of_process()

    def _of_process(self) -> Iterator[Metric]:
        yield from self._process.collect()
        yield from self._requests.collect()
        yield CounterMetricFamily(
            "contador_append_lock_seconds",
            "How long this process has held the append lock.",
            self._services.log.recorder.locked_seconds,
        )

    def _of_database(self) -> Iterator[Metric]:
        services = self._services
        reached, head = services.projector.positions(), services.log.position
        yield GaugeMetricFamily("contador_log_position", "Events in the log.", head)
        lag = GaugeMetricFamily(
            "contador_projection_lag_events", "Events not yet projected.", labels=["projection"]
        )
        for projection in services.projector.projections:
            lag.add_metric([projection.name], head - reached.get(projection.name, 0))
        yield lag
        unended = services.jobs.select(Window(10_000).rows, jobs.c.ending.is_(None))
        open_jobs = sum(not job.state.over for job in unended)
        yield GaugeMetricFamily("contador_jobs_open", "Jobs queued or running.", open_jobs)
        if services.redis and services.workers:
            yield GaugeMetricFamily(
                "contador_redis_up", "1 if it answers.", services.redis.answers()
            )
            yield GaugeMetricFamily("contador_workers", "Workers alive.", services.workers.alive())

    async def _health(self, request: Request) -> Response:
        """The process answers. Restarting it would not cure a database that does not."""
        return JSONResponse({"status": "ok"})

    def _ready(self, request: Request) -> Response:
        try:
            with storage_failures(self._services.database.name):
                self._services.database.check()
        except StorageFailure:
            logger.exception("Not ready")
            return JSONResponse({"status": "unavailable"}, 503)
        return JSONResponse({"status": "ok"})

    def _metrics(self, request: Request) -> Response:
        caller = self._caller_with(bearer(request.headers.get("authorization")))
        scraper = caller.settings.metrics_token
        try:
            if not (scraper and compare_digest(caller.token.encode(), scraper.encode())):
                caller.admit()
                caller.principal.require(Permission.READ_LOG)
        except ContadorError as error:
            refusal = as_response(error)
            refusal.status_code = 403 if error.code == "FORBIDDEN" else refusal.status_code
            return refusal
        return Response(generate_latest(self), media_type="text/plain; version=0.0.4")


def _labelled(by_worker: MetricsByWorker) -> Iterable[Metric]:
    """Each family once, with every worker's samples under its number."""
    families: dict[str, Metric] = {}
    for worker, metrics in sorted(by_worker.items()):
        for own in metrics:
            family = families.setdefault(own.name, Metric(own.name, own.documentation, own.type))
            for sample in own.samples:
                family.add_sample(
                    sample.name, sample.labels | {"worker": str(worker)}, sample.value
                )
    return families.values()
