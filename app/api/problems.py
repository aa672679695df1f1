"""Every failure as an RFC 9457 problem document."""

import errno
import json
import logging
from collections.abc import Mapping

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app import wording
from app.api.responses import RETRY_SECONDS
from app.errors import RefusalError, invalid, shown
from app.store.outages import DiskFullError, OutageError
from models.errors import KernelquoteError

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"


def problem(refusal: RefusalError, headers: Mapping[str, str] | None = None) -> Response:
    status = refusal.status
    retry = {"Retry-After": RETRY_SECONDS} if status in (429, 503) else {}
    # A lone surrogate in the user's text cannot be encoded, and must not turn a 422 into a 500.
    content = json.dumps(refusal.as_problem(), ensure_ascii=False).encode(errors="replace") + b"\n"
    return Response(content, status, {**retry, **(headers or {})}, MEDIA_TYPE)


def install(app: FastAPI) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        return problem(_refusal(request, error), error.headers if isinstance(error, HTTPException) else None)

    expected = KernelquoteError, RequestValidationError, HTTPException, ClientDisconnect
    for kind in (*expected, PoolTimeoutError, Exception):
        app.add_exception_handler(kind, handle)


def _refusal(request: Request, error: Exception) -> RefusalError:
    match error:
        case OutageError():
            log.warning("%s", error)
            return error
        case RefusalError():
            return error
        case KernelquoteError():
            return wording.refusal(error, 409)
        case RequestValidationError():
            # Each place starts with where it was sent, such as the body.
            return invalid([{**each, "loc": each["loc"][1:]} for each in error.errors()])
        case HTTPException():
            return _from_framework(request, error)
        case ClientDisconnect():
            return RefusalError("incomplete_body", "The body was cut off, and nothing was stored. Send it again.", 400)
        case PoolTimeoutError():
            return _refusal(request, OutageError(error))
        case OSError(errno=errno.ENOSPC | errno.EDQUOT | errno.EFBIG):
            # A large multipart upload passes through a temporary file.
            return DiskFullError(error)
    return RefusalError("internal_error", "kernelquote met a fault of its own. Its log holds the details.", 500)


def _from_framework(request: Request, error: HTTPException) -> RefusalError:
    path = shown(request.scope["path"], 200)
    if error.status_code == 404:
        return RefusalError("not_found", f"There is no route {path}. See /docs. A symbol cannot hold a slash.", 404)
    if error.status_code == 405:
        return RefusalError("method_not_allowed", f"{path} does not take {request.method}. See /docs.", 405)
    if isinstance(error.__cause__, UnicodeDecodeError):
        return RefusalError(
            "invalid_request", f"The body is not UTF-8 at byte {error.__cause__.start}. Send JSON in UTF-8."
        )
    return RefusalError("invalid_request", f"{error.detail}. See /docs.", error.status_code)
