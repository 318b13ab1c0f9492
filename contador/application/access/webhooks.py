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
    """`networks` are the private ones that its name may lead to."""
    whole = origin_of_url(origin, field="origin")
    if urlsplit(origin).path.strip("/") or "?" in origin:
        raise Invalid(f"An origin has no path: give {whole}.", field="origin")
    try:
        networks = [str(ip_network(each)) for each in networks]
    except ValueError as error:
        raise Invalid(f"{error}. Write a network as 10.0.0.0/8.", field="networks") from None
    services.webhooks.allow(whole, networks)
    return whole


def disallow_origin(services: Services, origin: str) -> None:
    """Its webhooks stop, and keep their place."""
    services.webhooks.disallow(origin_of_url(origin, field="origin"))


def add_webhook(
    services: Services, url: str, names: Sequence[str], after: int | None = None
) -> Webhook:
    check_allowed(url, services.webhooks.allowed())
    if not matching(names, [JOB_ENDED]):
        raise Invalid("Name at least one event, such as bill.issued.", field="names")
    head = services.log.position
    if after is not None and not 0 <= after <= head:
        raise Invalid(f"The log has no position {after}: it ends at {head}.", field="after")
    return services.webhooks.add(url, names, head if after is None else after)
