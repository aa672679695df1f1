"""Quoting a chain of vanillas, or contracts with any payoff."""

from typing import Annotated

from fastapi import Query, Request, Response

from app.api import quote_schemas
from app.api.routing import Symbol, new_router
from app.api.slow_work import QUOTE_RESPONSES, quote_when_ready
from app.quoting.chain import quote_chain
from app.quoting.contracts import quote_contracts
from app.quoting.requests import ChainRequest, ContractsRequest

router = new_router("Quotes")


@router.get("/underlyings/{symbol}/quotes", response_model=quote_schemas.Chain, responses=QUOTE_RESPONSES)
async def quote_vanillas(request: Request, symbol: Symbol, query: Annotated[ChainRequest, Query()]) -> Response:
    """Price every maturity x strike x type, in that order. Lists are repeated or comma-separated."""
    return await quote_when_ready(request, symbol, query, quote_chain)


@router.post("/underlyings/{symbol}/quotes", response_model=quote_schemas.Sheet, responses=QUOTE_RESPONSES)
async def quote_payoffs(request: Request, symbol: Symbol, body: ContractsRequest) -> Response:
    """Price contracts with any payoff. The first quote of one that depends on the path trains its network."""
    return await quote_when_ready(request, symbol, body, quote_contracts)
