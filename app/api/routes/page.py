"""What a browser is sent."""

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

router = APIRouter(include_in_schema=False)


@router.get("/")
async def index() -> Response:
    return RedirectResponse("/docs")
