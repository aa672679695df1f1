"""Gives every request an id, a line in the log and a place in the metrics."""

import asyncio
import logging
import os
import re
import time
from http import HTTPMethod

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.metrics import Metrics
from app.api.problems import problem
from app.api.waiting import CLIENT
from app.errors import RefusalError
from app.logs import log_context

log = logging.getLogger("app.api.requests")

_USABLE_ID = re.compile("[A-Za-z0-9._-]{1,64}")


class Instrumentation:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started, status = time.perf_counter(), 0
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _USABLE_ID.fullmatch(given) else os.urandom(8).hex()

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", request_id.encode())]
            await send(message)

        CLIENT.set(receive)
        with log_context(request_id=request_id):
            try:
                await self._app(scope, receive, send_with_id)
            except asyncio.CancelledError:
                if status:
                    raise
                # Only a stopping server cancels a request, and it would answer a bare 500.
                detail = "The service is stopping, and the request may not have taken effect. Send it again shortly."
                await problem(RefusalError("stopping", detail, 503))(scope, receive, send_with_id)
            except Exception:
                # The application has answered already. Logged here, the fault carries its request's id.
                log.exception("request failed")
            finally:
                self._record(scope, status, time.perf_counter() - started)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # Labels come from our own routes, never from the caller, or their number would have no bound.
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        self._metrics.count(method, getattr(scope.get("route"), "path", "") or "other", status, seconds)
        # No query string: that is where a key sent by mistake would be.
        fields = {"method": method, "path": scope["path"][:300], "status": status, "ms": round(1000 * seconds, 1)}
        log.info("request", extra={"fields": fields | {"client": (scope.get("client") or [None])[0]}})
