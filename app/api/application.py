"""The ASGI application."""

from importlib.metadata import version

from fastapi import FastAPI

from app.api import problems
from app.api.desk import Desk
from app.api.routes import ROUTERS


def create_app(desk: Desk) -> FastAPI:
    app = FastAPI(
        title="kernelquote",
        summary="Option prices from the underlying's price history alone.",
        version=version("kernelquote"),
        redoc_url=None,
    )
    app.state.desk = desk
    problems.install(app)
    for router in ROUTERS:
        app.include_router(router)
    return app
