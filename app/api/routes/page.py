"""What a browser is sent: the page, the API reference, and the files that they load."""

from pathlib import Path

from fastapi import APIRouter, Request, Response
from starlette.staticfiles import StaticFiles

router = APIRouter(include_in_schema=False)

# Nothing inline and nothing from another host. Swagger UI's stylesheet draws its icons from data: URLs.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    # Checked against its ETag at each use, so that an upgrade never mixes old modules with new.
    "Cache-Control": "no-cache",
}
# Windows often calls a script text/plain, and a browser will not run a module so labelled.
_TYPES = {".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".woff2": "font/woff2"}
_FILES = StaticFiles(directory=Path(__file__).parents[2] / "web")


@router.get("/")
async def index(request: Request) -> Response:
    return await _send(request, "index.html", "require-trusted-types-for 'script'")


@router.get("/docs")
async def docs(request: Request) -> Response:
    return await _send(request, "docs.html")


@router.get("/static/{path:path}")
async def static(request: Request, path: str) -> Response:
    return await _send(request, path)


async def _send(request: Request, path: str, *directives: str) -> Response:
    response = await _FILES.get_response(path, request.scope)
    response.headers.update({**_HEADERS, "Content-Security-Policy": "; ".join((_POLICY, *directives))})
    if media_type := _TYPES.get(Path(path).suffix):
        response.headers["Content-Type"] = media_type
    return response
