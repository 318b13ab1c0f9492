"""Sets up webhooks, and the origins that they may go to. None is allowed at first."""

from collections.abc import Sequence
from ipaddress import ip_network
from urllib.parse import urlsplit

from contador.adapters.database.webhooks import Webhook
from contador.adapters.http.outbound import check_allowed, origin_of_url
from contador.application.access.feed import matching
from contador.application.core.services import Services
from contador.domain.core.errors import Invalid

# It is not in the log, but a webhook asks for it as for an event.
JOB_ENDED = "job.ended"


def allow_origin(services: Services, origin: str, networks: Sequence[str] = ()) -> str:
    """Allow webhooks to an origin. `networks` are the private ones that its name may lead to."""
    whole = origin_of_url(origin, field="origin")
    if urlsplit(origin).path.strip("/") or "?" in origin:
        raise Invalid("access.origin_has_path", origin=whole, field="origin")
    services.webhooks.allow(whole, [_network(network) for network in networks])
    return whole


def disallow_origin(services: Services, origin: str) -> None:
    """Stop the webhooks to an origin. They keep their position in the log."""
    services.webhooks.disallow(origin_of_url(origin, field="origin"))


def add_webhook(
    services: Services, url: str, names: Sequence[str], after: int | None = None
) -> Webhook:
    check_allowed(url, services.webhooks.allowed())
    if not matching(names, [JOB_ENDED]):
        raise Invalid("access.no_event_given", field="names")
    head = services.log.position
    if after is not None and not 0 <= after <= head:
        raise Invalid("access.no_such_position", position=after, end=head, field="after")
    return services.webhooks.add(url, names, head if after is None else after)


def _network(text: str) -> str:
    try:
        return str(ip_network(text))
    except ValueError as error:
        raise Invalid("access.bad_network", text=text, detail=error, field="networks") from None
