"""Posts to another system, and only to an address that is allowed."""

import re
import socket
import ssl
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from http.client import HTTPConnection
from ipaddress import IPv6Address, ip_address, ip_network
from threading import Timer
from urllib.parse import urlsplit

from contador.domain.core.errors import Forbidden, Invalid

TIMEOUT_SECONDS = 10
_PORTS = {"http": 80, "https": 443}
_URL = re.compile(r"https?://([a-z0-9._-]+|\[[0-9a-f:.]+\])(:\d{1,5})?([/?][!-~]*)?", re.I | re.A)
# IPv6 addresses whose last 32 bits are an IPv4 address that they lead to.
_WRAPPED = [ip_network(prefix) for prefix in ("::/96", "::ffff:0:0/96", "64:ff9b::/96")]

# Each origin that is allowed, and the private networks that its name may lead to.
AllowedOrigins = Mapping[str, Sequence[str]]


def origin_of_url(url: str, *, field: str = "url") -> str:
    """Its scheme, host and port, always written the same way."""
    with suppress(ValueError):
        if len(url) <= 2000 and _URL.fullmatch(url):
            parts = urlsplit(url)
            host = f"[{parts.hostname}]" if "[" in parts.netloc else parts.hostname
            return f"{parts.scheme}://{host}:{parts.port or _PORTS[parts.scheme]}"
    raise Invalid("access.bad_url", field=field)


def check_allowed(url: str, allowed: AllowedOrigins) -> Sequence[str]:
    """The networks of its origin. Nothing is looked up."""
    if (origin := origin_of_url(url)) not in allowed:
        raise Forbidden("access.origin_not_allowed", origin=origin, field="url")
    return allowed[origin]


def reachable(address: str, host: str, networks: Sequence[str]) -> bool:
    """Whether it is public, is the very host that was allowed, or is in one of the networks."""
    ip = ip_address(address)
    with suppress(ValueError):
        if ip == ip_address(host):
            return True
    if any(ip in ip_network(network) for network in networks):
        return True
    if isinstance(ip, IPv6Address):
        ip = ip_address(int(ip) % 2**32) if any(ip in n for n in _WRAPPED) else ip.sixtofour or ip
    return ip.is_global and not (ip.is_multicast or ip.is_reserved)


def post(url: str, allowed: AllowedOrigins, body: bytes, headers: Mapping[str, str]) -> int:
    """The status of the answer. No redirect is followed, and no proxy used."""
    networks, parts = check_allowed(url, allowed), urlsplit(url)
    host, port = parts.hostname or "", parts.port or _PORTS[parts.scheme]
    with closing(HTTPConnection(host, port)) as connection:
        connection.default_port = _PORTS[parts.scheme]
        link = connection.sock = _connect(host, port, networks)
        if parts.scheme == "https":
            link = connection.sock = ssl.create_default_context().wrap_socket(
                link, server_hostname=host
            )
        # The socket's timeout is for each read, so it does not end an answer that trickles.
        deadline = Timer(TIMEOUT_SECONDS, _cut, [link])
        deadline.start()
        try:
            target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
            connection.request("POST", target, body, headers)
            with connection.getresponse() as response:
                return response.status
        finally:
            deadline.cancel()


def _connect(host: str, port: int, networks: Sequence[str]) -> socket.socket:
    """The name is looked up once, and the addresses that were checked are the ones dialled."""
    failure: Exception = Forbidden("access.private_address", host=host)
    for family, kind, _, _, address in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM):
        if reachable(str(address[0]), host, networks):
            link = socket.socket(family, kind)
            link.settimeout(TIMEOUT_SECONDS)
            try:
                link.connect(address)
                return link
            except OSError as error:
                link.close()
                failure = error
    raise failure


def _cut(link: socket.socket) -> None:
    with suppress(OSError):
        link.shutdown(socket.SHUT_RDWR)
