"""Starting and reading backtests."""

from typing import Annotated

from fastapi import Body, Query, Request, Response
from sqlalchemy import Connection

from app.api import backtest_schemas, schemas
from app.api.context import caller_of, context_of
from app.api.responses import accepted, json_response
from app.api.routing import PageQuery, PathNumber, Symbol, new_router
from app.errors import Json
from app.jobs.handlers.backtest_plan import plan_backtest
from app.jobs.handlers.backtest_requests import BacktestRequest
from app.market.checks import check_dates
from app.store import admission, backtests
from app.store.underlyings import Underlying

router = new_router("Backtests")


@router.post("/underlyings/{symbol}/backtests", status_code=202, response_model=schemas.Accepted)
async def start_backtest(
    request: Request,
    symbol: Symbol,
    body: Annotated[BacktestRequest | None, Body(examples=[{"maturities": ["1m", "3m"], "trainings": 3}])] = None,
) -> Response:
    """Walk forward through the history: train on the past, quote, hedge daily, and compare with Black-Scholes."""
    context = context_of(request)

    def check(connection: Connection, underlying: Underlying) -> Json:
        revision = context.cache.revision(connection, underlying, underlying.revision)
        asked = body or BacktestRequest()
        check_dates(asked.tables, revision.cleaned, revision.days)
        asked = asked.completed(connection, underlying, revision.history.dates is not None)
        plan_backtest(revision, asked)
        return asked.model_dump(mode="json")

    asked = await context.read_of(symbol, check)
    return accepted(await context.write_of(symbol, admission.submit, backtests.BACKTEST, asked, caller_of(request)))


@router.get("/underlyings/{symbol}/backtests", response_model=schemas.Page[backtest_schemas.BacktestSummary])
async def list_backtests(request: Request, symbol: Symbol, query: Annotated[PageQuery, Query()]) -> Response:
    """Newest first, each with its verdict."""
    return json_response(await context_of(request).read_of(symbol, backtests.listing, query.page()))


@router.get("/underlyings/{symbol}/backtests/{backtest}", response_model=backtest_schemas.Backtest)
async def get_backtest(request: Request, symbol: Symbol, backtest: PathNumber) -> Response:
    """The verdict, the figures by maturity and moneyness, and the quotes and costs over time."""
    return json_response(await context_of(request).read_of(symbol, backtests.describe, backtest))
