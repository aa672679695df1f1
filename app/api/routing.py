"""The rules that every route shares."""

from collections.abc import Callable, Coroutine, Iterator
from difflib import get_close_matches
from typing import Annotated, Any, get_origin

from fastapi import APIRouter, Path, Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel, Field
from starlette.types import Message

from app.api.problems import MEDIA_TYPE
from app.api.schemas import Problem
from app.errors import RefusalError, shown
from app.fields import Strict
from app.store.pages import PageRequest

MAX_JSON_BYTES = 1 << 20

Symbol = Annotated[str, Path(description="Up to 64 characters, matched in any letter case.", examples=["EURUSD"])]
Count = Annotated[int, Path(ge=1, lt=2**31, examples=[1])]


class PageQuery(Strict):
    limit: int = Field(100, ge=1, le=1000)
    cursor: str | None = Field(None, description="The `next` of the page before.")

    def page(self) -> PageRequest:
        return PageRequest(self.limit, self.cursor)


class StrictRoute(APIRoute):
    """Refuses an unknown or repeated query parameter, and reads a declared body as JSON whatever its label."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, known = super().get_route_handler(), dict(self._parameters())

        async def checked(request: Request) -> Response:
            _check_query(request, known)
            return await handle(await _as_json(request) if self.dependant.body_params else request)

        return checked

    def _parameters(self) -> Iterator[tuple[str, bool]]:
        """Each name, and whether it may be repeated."""
        for parameter in self.dependant.query_params:
            kind = parameter.field_info.annotation
            is_model = isinstance(kind, type) and issubclass(kind, BaseModel)
            fields = kind.model_fields if kind and is_model else {parameter.name: parameter.field_info}
            yield from ((name, get_origin(field.annotation) is list) for name, field in fields.items())


def new_router(tag: str) -> APIRouter:
    refused = {"description": "A problem document.", "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}}
    return APIRouter(prefix="/v1", tags=[tag], route_class=StrictRoute, responses={"4XX": refused, "5XX": refused})


async def limited_body(request: Request, limit: int, cure: str) -> bytes:
    """Refuses as soon as the body is known to be too long, before it is held."""
    refusal = RefusalError("body_too_large", f"The body is over the limit of {limit >> 20} MiB. {cure}", 413)
    if int(request.headers.get("content-length") or 0) > limit:
        raise refusal
    chunks, size = [], 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > limit:
            raise refusal
        chunks.append(chunk)
    return b"".join(chunks)


def _check_query(request: Request, known: dict[str, bool]) -> None:
    seen: dict[str, str] = {}
    for name, value in request.query_params.multi_items():
        if name not in known:
            near = get_close_matches(name[:50].lower(), known, n=1)
            cure = f"Did you mean {near[0]!r}?" if near else f"This route takes {', '.join(known) or 'none'}."
            raise RefusalError("unknown_parameter", f"There is no query parameter {shown(name)}. {cure}")
        if not known[name] and seen.setdefault(name, value) != value:
            detail = f"{name} is given twice, as {shown(seen[name])} and {shown(value)}. Give it once."
            raise RefusalError("repeated_parameter", detail)


async def _as_json(request: Request) -> Request:
    """`curl -d` labels its body a form."""
    body = await limited_body(request, MAX_JSON_BYTES, "Split the request.")

    async def receive() -> Message:
        return {"type": "http.request", "body": body}

    headers = [header for header in request.scope["headers"] if header[0] != b"content-type"]
    request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
    return Request(request.scope, receive)
