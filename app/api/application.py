"""The ASGI application."""

from importlib.metadata import version

from fastapi import FastAPI
from starlette.types import ASGIApp

from app.api import problems
from app.api.access import AccessControl, ApiKeys, declare_keys
from app.api.context import AppContext
from app.api.examples import add_examples
from app.api.head_requests import HeadAsGet
from app.api.instrumentation import Instrumentation
from app.api.metrics import Metrics
from app.api.routes import ROUTERS
from app.errors import Json


class _Application(FastAPI):
    def openapi(self) -> Json:
        document = super().openapi()
        declare_keys(document)
        add_examples(document)
        return document


def create_app(context: AppContext, keys: ApiKeys) -> ASGIApp:
    app = _Application(
        title="kernelquote",
        summary="Option prices from the underlying's price history alone.",
        version=version("kernelquote"),
        docs_url=None,
        redoc_url=None,
    )
    app.state.context, app.state.metrics = context, Metrics()
    problems.install(app)
    for router in ROUTERS:
        app.include_router(router)
    # Outside FastAPI's own layers, so that refusals and faults too are counted and carry an id.
    return Instrumentation(AccessControl(HeadAsGet(app), keys, context.settings.host), app.state.metrics)
