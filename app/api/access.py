"""Who may call what: API keys, or without them, only this machine's own programs and our own page."""

import hashlib
import hmac
import ipaddress
import re
import secrets
from dataclasses import dataclass

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.problems import problem
from app.errors import Json, RefusalError, shown
from app.market.reading.vocabulary import LAYOUTS
from app.settings import Settings, split_keys
from app.store import facts
from app.store.database import Database

CALLER = "kernelquote.caller"
"""Where a request's scope names its key. That is by part of its digest, so a new key never inherits another's work."""

_PROTECTED = "/v1"
_READING = ("GET", "HEAD")
_STORES_NOTHING = re.compile(f"/v1/underlyings/[^/]+/quotes|/v1/blotters|/v1/tables/({'|'.join(LAYOUTS)})")
_OWN_WORK = re.compile("/v1/valuations(/[^/]+)?")
"""A key reaches only the valuations that it asked for."""
_AUTHORITY = re.compile(r"(?P<name>\[[0-9a-f:.]+\]|[a-z0-9._-]+)(?::(?P<port>[0-9]{1,5}))?")
_SETTING = "KERNELQUOTE_API_KEYS"
_GENERATED = "api_key_sha256"


@dataclass(frozen=True)
class ApiKeys:
    """Digests, which all have one length, so that a comparison's time says nothing about a key."""

    full: tuple[str, ...] = ()
    read_only: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.full or self.read_only)


def load_keys(settings: Settings, database: Database, *, loopback: bool) -> tuple[ApiKeys, str | None]:
    """With the key that was made just now, if one was. Only its digest is kept, so it can be shown only now."""
    keys = ApiKeys(*(tuple(map(_digest, split_keys(each))) for each in (settings.api_keys, settings.read_only_keys)))
    if keys or loopback:
        return keys, None
    with database.read() as connection:
        kept = facts.recall(connection, _GENERATED)
    if kept:
        return ApiKeys((kept,)), None
    key = f"kq_{secrets.token_urlsafe(32)}"
    with database.write() as connection:
        first = facts.record(connection, _GENERATED, _digest(key))
    return (ApiKeys((_digest(key),)), key) if first else load_keys(settings, database, loopback=loopback)


class AccessControl:
    def __init__(self, app: ASGIApp, keys: ApiKeys, own_host: str) -> None:
        self._app = app
        self._keys = keys
        self._own_names = {"localhost", own_host.lower()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            (self._check_key if self._keys else self._check_local)(scope, Headers(scope=scope))
        except RefusalError as refusal:
            challenge = {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else {}
            await problem(refusal, challenge)(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    def _check_key(self, scope: Scope, headers: Headers) -> None:
        method, path = scope["method"], scope["path"]
        if not path.startswith(_PROTECTED):
            return
        scheme, _, key = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not key.strip():
            raise RefusalError("missing_key", "This route needs an API key. Send `Authorization: Bearer KEY`.", 401)
        given = _digest(key.strip())
        full, read_only = _among(given, self._keys.full), _among(given, self._keys.read_only)
        if not full and not read_only:
            raise RefusalError("wrong_key", "The API key is not one of this service's. Ask its operator for one.", 401)
        is_harmless = method in _READING or (method == "POST" and _STORES_NOTHING.fullmatch(path))
        if not full and not (is_harmless or _OWN_WORK.fullmatch(path)):
            detail = f"This key can only read and quote, not {method} {shown(path, 200)}. Use a key with full access."
            raise RefusalError("read_only_key", detail, 403)
        scope[CALLER] = f"key {given[:16]}"

    def _check_local(self, scope: Scope, headers: Headers) -> None:
        """Any web page can make a browser call localhost. These headers are the ones that it cannot choose."""
        cure = "Without API keys, only this machine's programs and kernelquote's own page may call it."
        host, origin = headers.get("host", "localhost"), headers.get("origin")
        if (port := self._own_port(host)) is None:
            detail = f"The Host {shown(host)} is not this machine. {cure} Use localhost, or set {_SETTING}."
            raise RefusalError("foreign_host", detail, 403)
        if "x-forwarded-for" in headers or "forwarded" in headers:
            raise RefusalError("foreign_host", f"The request came through a proxy. {cure} Set {_SETTING}.", 403)
        if origin is not None and self._own_port(origin.partition("://")[2]) != port:
            raise RefusalError("foreign_origin", f"The Origin {shown(origin)} is another site. {cure}", 403)
        # An image or a frame sends no Origin, and a mere GET can start a training. A followed link is the user's act.
        embedded = headers.get("sec-fetch-dest") != "document" and scope["path"].startswith(_PROTECTED)
        if embedded and headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            raise RefusalError("foreign_origin", f"The request comes from a page of another site. {cure}", 403)

    def _own_port(self, authority: str) -> str | None:
        """None unless it names this machine; empty if it gives no port."""
        match = _AUTHORITY.fullmatch(authority.lower())
        if match and (match["name"] in self._own_names or is_loopback(match["name"].strip("[]"))):
            return match["port"] or ""
        return None


def is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return False


def declare_keys(document: Json) -> None:
    """Adds the bearer scheme to an OpenAPI document."""
    scheme = {"type": "http", "scheme": "bearer", "description": "Needed if the service has API keys."}
    document.setdefault("components", {})["securitySchemes"] = {"ApiKey": scheme}
    for path, operations in document["paths"].items():
        for operation in operations.values() if path.startswith(_PROTECTED) else ():
            operation["security"] = [{"ApiKey": []}]


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def _among(given: str, digests: tuple[str, ...]) -> bool:
    return sum(hmac.compare_digest(given, digest) for digest in digests) > 0
