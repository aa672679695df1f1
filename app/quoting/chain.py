"""Quoting vanillas: every maturity x strike x type."""

import math

import numpy as np
from sqlalchemy import Connection

from app.calendars.maturities import Expiry
from app.errors import Json, RefusalError
from app.quoting import strikes
from app.quoting.doubts import doubts
from app.quoting.grid import Grid, Marks
from app.quoting.library import Library
from app.quoting.paper_marks import default_maturities, paper_marks
from app.quoting.requests import ChainRequest, Side
from app.quoting.rows import vanilla_rows
from app.quoting.spliced_marks import spliced_marks
from app.quoting.valuation import Valuation, value_at
from models.series import Floats
from models.spliced.model import SplicedModel

MAX_ROWS = 10_000
MAX_MATURITIES = 800
DEFAULT_MATURITIES = ["1m", "3m", "6m", "1y"]
_SIGNS = {"call": 1.0, "put": -1.0, "otm": 0.0}


def quote_chain(connection: Connection, library: Library, symbol: str, request: ChainRequest) -> Json:
    valuation = value_at(connection, library, symbol, request)
    model, sides = valuation.book.version.model, request.type or ["call", "put"]
    maturities = request.maturity or (
        DEFAULT_MATURITIES if isinstance(model, SplicedModel) else default_maturities(model, DEFAULT_MATURITIES)
    )
    count = len(maturities) * (len(request.strike) or strikes.LADDER_SIZE) * len(sides)
    if count > MAX_ROWS or len(maturities) > MAX_MATURITIES:
        detail = (
            f"The request asks for {count} quotes at {len(maturities)} maturities, and one answer holds {MAX_ROWS} "
            f"at {MAX_MATURITIES}. Split it."
        )
        raise RefusalError("too_many_quotes", detail)
    terms = [valuation.term(maturity) for maturity in maturities]
    grid = vanilla_grid(valuation, terms, _strikes(valuation, terms, request.strike), sides)
    marks = vanilla_marks(connection, library, valuation, grid)
    envelope = valuation.envelope([*doubts(valuation, terms), *marks.warnings])
    return {**envelope, "quotes": vanilla_rows(grid, marks, valuation.spot)}


def vanilla_grid(valuation: Valuation, terms: list[Expiry], strikes: Floats, sides: list[Side]) -> Grid:
    """`strikes` has a row for each term."""
    forwards = np.array([valuation.forward(term) for term in terms])[:, None, None]
    discounts = np.array([valuation.discount_factor(term) for term in terms])[:, None, None]
    asked, strikes = np.array([_SIGNS[side] for side in sides]), strikes[..., None]
    return Grid(terms, strikes, np.where(asked, asked, np.where(strikes < forwards, -1.0, 1.0)), forwards, discounts)


def vanilla_marks(connection: Connection, library: Library, valuation: Valuation, grid: Grid) -> Marks:
    model = valuation.book.version.model
    if isinstance(model, SplicedModel):
        return spliced_marks(model, valuation, grid)
    return paper_marks(connection, library, model, valuation, grid)


def _strikes(valuation: Valuation, terms: list[Expiry], written: list[str]) -> Floats:
    if written:
        return np.array([[strikes.parse(strike, valuation.spot) for strike in written]] * len(terms))
    move = valuation.book.version.step_volatility
    return np.array([strikes.ladder(valuation.forward(term), move * math.sqrt(max(term.steps, 1))) for term in terms])
