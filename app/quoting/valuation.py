"""The moment that a quote is for: the version, the date, the spot and the rates, with what to doubt about them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from sqlalchemy import Connection

from app.calendars import maturities
from app.calendars.clock import Clock
from app.calendars.maturities import Expiry
from app.errors import Json, Notice, RefusalError
from app.quoting.book import Book
from app.quoting.library import Library, Restore
from app.quoting.pending import AwaitJobError
from app.quoting.requests import ValuationRequest
from app.store import jobs, networks, underlyings
from app.store.underlyings import Underlying

T = TypeVar("T")

_FARTHEST_SPOT = 1000


@dataclass(frozen=True)
class Valuation:
    """`row` is the latest close on or before the valuation date. `clock` is None for a history without dates."""

    underlying: Underlying
    book: Book
    request: ValuationRequest
    row: int
    clock: Clock | None
    spot: float
    rate: float
    dividend_yield: float

    @property
    def close(self) -> float:
        return float(self.book.history.closes[self.row])

    @property
    def carry(self) -> float:
        return self.rate - self.dividend_yield

    @property
    def model_units(self) -> float:
        """What a traded price is multiplied by to be in the units that the model learned in."""
        return self.book.model_price(self.row) / self.close

    def term(self, maturity: str) -> Expiry:
        return maturities.resolve(maturity, self.book.version.trained.steps_per_year, self.clock)

    def forward(self, term: Expiry) -> float:
        return self.spot * math.exp(self.carry * term.years)

    def discount_factor(self, term: Expiry) -> float:
        return math.exp(-self.rate * term.years)

    def envelope(self, warnings: list[Notice]) -> Json:
        """What every answer starts with. Sent back, it reproduces the quote."""
        return {
            "symbol": self.underlying.symbol,
            "version": self.book.version.number,
            "revision": self.book.revision.number,
            "method": self.book.version.trained.method,
            "as_of": self.clock and self.clock.as_of.isoformat(),
            "close_date": self.book.history.iso_date(self.row),
            "spot": self.spot,
            "hold_state": self.request.hold_state,
            "rate": self.rate,
            "dividend_yield": self.dividend_yield,
            "warnings": [warning.as_json() for warning in dict.fromkeys(warnings)],
        }


def value_at(connection: Connection, library: Library, symbol: str, request: ValuationRequest) -> Valuation:
    underlying = underlyings.get(connection, symbol)
    version = request.version or underlying.active_version
    if version is None:
        raise _no_version(connection, underlying)
    book = library.book(connection, underlying, version, request.revision)
    row, clock = _place(book, request.as_of)
    _require_close_since_splits(book, row, clock)
    close = float(book.history.closes[row])
    spot = request.spot or close
    if not 1 / _FARTHEST_SPOT <= spot / close <= _FARTHEST_SPOT:
        detail = f"spot={spot:g} is over {_FARTHEST_SPOT} times away from the close {close:g}. Check its units."
        raise RefusalError("bad_spot", detail)
    rate = underlying.rate if request.rate is None else request.rate
    dividend_yield = underlying.dividend_yield if request.dividend_yield is None else request.dividend_yield
    return Valuation(underlying, book, request, row, clock, spot, rate or 0.0, dividend_yield or 0.0)


def network_loader(
    connection: Connection, library: Library, valuation: Valuation, restore: Restore[T]
) -> Callable[[Json], T | None]:
    """Finds the valuation's stored network for some terms."""
    underlying, version = valuation.underlying, valuation.book.version.number
    return lambda terms: library.network(connection, underlying, version, networks.key_of(terms), restore)


def _place(book: Book, as_of: date | None) -> tuple[int, Clock | None]:
    history = book.history
    if history.dates is None:
        if as_of is not None:
            raise RefusalError("bad_as_of", f"as_of={as_of} has no meaning for a history without dates. Leave it out.")
        return len(history) - 1, None
    row = len(history) - 1 if as_of is None else history.between(None, as_of).stop - 1
    if row < 0:
        detail = f"as_of={as_of} lies before the history, which starts on {history.iso_date(0)}. Give a later date."
        raise RefusalError("bad_as_of", detail)
    steps_per_year, revision = book.version.trained.steps_per_year, book.revision
    return row, Clock(as_of or history.dates[row].item(), steps_per_year, revision.cleaned.week, revision.settings)


def _require_close_since_splits(book: Book, row: int, clock: Clock | None) -> None:
    """A spot after a split would pass for a crash, and nothing tells whether the last close is adjusted for it."""
    if clock and (passed := book.splits_ahead(row, clock.as_of)):
        raise RefusalError(
            "bad_as_of",
            f"as_of={clock.as_of} is not before the split of {passed[0]}, and the history has no close since. "
            "Upload one, even a provisional one, or give an earlier as_of and prices in the old units.",
        )


def _no_version(connection: Connection, underlying: Underlying) -> Exception:
    job = jobs.next_training(connection, underlying)
    # A training that ended since the underlying was read is waited for too, which takes no time.
    if job and job["status"] in (*jobs.UNFINISHED, "succeeded"):
        return AwaitJobError(job["id"])
    cure = "Upload at least 101 prices, or start a training with a POST to its /models route."
    if job and job["error"]:
        cure = f"Its last training failed: {job['error']['detail']}"
    return RefusalError("no_model", f"{underlying.symbol} has no trained version. {cure}", 409)
