"""The rules that every route shares."""

from collections.abc import Callable, Coroutine
from difflib import get_close_matches
from inspect import signature
from typing import Annotated, Any, get_origin
from urllib.parse import parse_qsl

from fastapi import APIRouter, Path, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from pydantic import BaseModel, Field, ValidationError
from starlette.types import Message

from app.api.problems import MEDIA_TYPE
from app.api.schemas import Problem
from app.errors import RefusalError, shown
from app.fields import Strict
from app.store.pages import PageRequest

MAX_JSON_BYTES = 1 << 20
LARGEST_BODY = "x-max-body-bytes"
"""The key of a route's `openapi_extra` that gives it another limit."""

RouteHandler = Callable[[Request], Coroutine[Any, Any, Response]]
Symbol = Annotated[str, Path(description="Up to 64 characters, matched in any letter case.", examples=["EURUSD"])]
PathNumber = Annotated[int, Path(ge=1, lt=2**31, examples=[1])]


class PageQuery(Strict):
    limit: int = Field(100, ge=1, le=1000)
    cursor: str | None = Field(None, description="The `next` of the page before.")

    def page(self) -> PageRequest:
        return PageRequest(self.limit, self.cursor)


class StrictRoute(APIRoute):
    """Refuses an unknown or repeated query parameter, and reads a declared body as JSON whatever its label."""

    def get_route_handler(self) -> RouteHandler:
        handle, model = super().get_route_handler(), self._query_model()
        fields = model.model_fields if model else {each.name: each.field_info for each in self.dependant.query_params}
        repeatable = {name: get_origin(field.annotation) is list for name, field in fields.items()}

        limit = (self.openapi_extra or {}).get(LARGEST_BODY, MAX_JSON_BYTES)

        async def checked(request: Request) -> Response:
            _query_values(request, repeatable)
            return await handle(await _as_json(request, limit) if self.dependant.body_params else request)

        async def direct(request: Request) -> Response:
            assert model
            try:
                query = model.model_validate(_query_values(request, repeatable))
            except ValidationError as error:
                raise RequestValidationError(
                    [{**each, "loc": ("query", *each["loc"])} for each in error.errors()]
                ) from None
            response: Response = await self.endpoint(request, request.path_params["symbol"], query)
            return response

        # FastAPI inspects every field's type anew on each request, which costs as much as pricing an option.
        is_plain = model and list(signature(self.endpoint).parameters) == ["request", "symbol", "query"]
        return direct if is_plain else checked

    def _query_model(self) -> type[BaseModel] | None:
        kinds = (parameter.field_info.annotation for parameter in self.dependant.query_params)
        return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)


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


def _query_values(request: Request, repeatable: dict[str, bool]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in parse_qsl(request.scope["query_string"].decode("latin-1"), keep_blank_values=True):
        if name not in repeatable:
            near = get_close_matches(name[:50].lower(), repeatable, n=1)
            cure = f"Did you mean {near[0]!r}?" if near else f"This route takes {', '.join(repeatable) or 'none'}."
            raise RefusalError("unknown_parameter", f"There is no query parameter {shown(name)}. {cure}")
        if repeatable[name]:
            values.setdefault(name, []).append(value)
        elif values.setdefault(name, value) != value:
            detail = f"{name} is given twice, as {shown(values[name])} and {shown(value)}. Give it once."
            raise RefusalError("repeated_parameter", detail)
    return values


async def _as_json(request: Request, limit: int) -> Request:
    """`curl -d` labels its body a form."""
    body = await limited_body(request, limit, "Split the request.")

    async def receive() -> Message:
        return {"type": "http.request", "body": body}

    headers = [header for header in request.scope["headers"] if header[0] != b"content-type"]
    request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
    return Request(request.scope, receive)
