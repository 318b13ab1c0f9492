"""Accepts the tokens that one OpenID Connect issuer signs."""

import json
import logging
from datetime import UTC, datetime
from http.client import HTTPException
from threading import Lock
from time import monotonic
from typing import Any
from urllib.parse import urlsplit
from urllib.request import urlopen

import jwt

from contador.domain.core.errors import Invalid
from contador.domain.core.permissions import Principal, Role, Unauthenticated

logger = logging.getLogger("contador.oidc")
# No HMAC: the issuer's public key would then serve as the secret.
_ALGORITHMS = [f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_TIMEOUT_SECONDS, _RETRY_SECONDS, _SKEW_SECONDS = 5, 10, 30


class OidcIssuer:
    def __init__(self, url: str, audience: str, role_claim: str) -> None:
        if not _protected(url):
            raise Invalid("access.issuer_not_https", url=url)
        self._url, self._audience, self._role_claim = url, audience, role_claim
        self._keys: jwt.PyJWKClient | None = None
        self._lock, self._retry_at = Lock(), 0.0

    def holder(self, token: str) -> Principal | None:
        try:
            # Only a token that names this issuer is worth asking it for keys.
            if jwt.decode(token, options={"verify_signature": False}).get("iss") != self._url:
                return None
            claims = jwt.decode(
                token,
                self._key(token),
                [*_ALGORITHMS, "EdDSA"],
                audience=self._audience,
                issuer=self._url,
                leeway=_SKEW_SECONDS,
                options={"require": ["exp", "sub"]},
            )
            until = datetime.fromtimestamp(int(claims["exp"]), UTC)
        except (jwt.PyJWTError, ValueError, OverflowError):
            return None
        if until <= datetime.now(UTC):  # The leeway is for a token made a moment ago.
            return None
        named = _texts(claims, self._role_claim)
        role = next((known for known in Role if known.value in named), None)
        if role is None:
            raise Unauthenticated("access.no_role_claim", claim=self._role_claim)
        scope = _texts(claims, "contador_accounts"), _texts(claims, "contador_meters")
        return Principal(f"oidc:{claims['sub']}", role, *scope, until)

    def _key(self, token: str) -> jwt.PyJWK:
        with self._lock:
            if monotonic() >= self._retry_at:
                try:
                    self._keys = self._keys or self._discover()
                    return self._keys.get_signing_key_from_jwt(token)
                except (jwt.PyJWKClientConnectionError, OSError, HTTPException, ValueError) as why:
                    logger.warning("The issuer %s cannot be used: %s", self._url, why)
                    self._retry_at = monotonic() + _RETRY_SECONDS
        raise Unauthenticated("access.issuer_unreachable")

    def _discover(self) -> jwt.PyJWKClient:
        address = f"{self._url.rstrip('/')}/.well-known/openid-configuration"
        with urlopen(address, timeout=_TIMEOUT_SECONDS) as response:
            configuration = json.load(response)
        if not isinstance(configuration, dict) or configuration.get("issuer") != self._url:
            raise ValueError("its configuration names another issuer")
        if not _protected(str(configuration.get("jwks_uri"))):
            raise ValueError("its keys are not at an https address")
        return jwt.PyJWKClient(configuration["jwks_uri"], timeout=_TIMEOUT_SECONDS)


def _protected(url: str) -> bool:
    parts = urlsplit(url)
    local = parts.scheme == "http" and parts.hostname in ("127.0.0.1", "::1", "localhost")
    return local or parts.scheme == "https"


def _texts(claims: dict[str, Any], name: str) -> frozenset[str]:
    """A claim that is a text or a list of them. Dots lead into objects, unless a name has them."""
    value: Any = claims
    for step in [name] if name in claims else name.split("."):
        value = value.get(step) if isinstance(value, dict) else None
    values = value if isinstance(value, list) else [value]
    return frozenset(text for text in values if isinstance(text, str))
