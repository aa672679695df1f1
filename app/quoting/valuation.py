"""The moment that a quote is for: a stored version as a `Model`, and the request and settings as a `Market`."""

from __future__ import annotations  # or every quote would evaluate those of the inner functions

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from sqlalchemy import Connection

from app import wording
from app.calendars import maturities
from app.calendars.clock import Clock
from app.calendars.trading_days import TradingDays
from app.errors import ApiWarning, Json, RefusalError
from app.market.checks import check_tables
from app.market.settings import MarketSettings, market_id
from app.market.tables import ROWS
from app.quoting.cache import ModelCache, Restore
from app.quoting.loaded import LoadedModel
from app.quoting.outlook import Outlook
from app.quoting.pending import AwaitJobError, StartJobError
from app.quoting.requests import ValuationRequest
from app.store import jobs, networks, underlyings
from app.store.underlyings import Underlying
from models.errors import ModelError
from models.market import Expiry, Market
from models.methods import METHODS
from models.pricing.base import Model, NetworksMissingError, Options
from models.pricing.hedging.risk import Charges

P = ParamSpec("P")
T = TypeVar("T")

_FARTHEST_SPOT = 1000


@dataclass(frozen=True)
class Valuation:
    """`row` is the latest close on or before the valuation date. `clock` is None for a history without dates."""

    underlying: Underlying
    loaded: LoadedModel
    request: ValuationRequest
    row: int
    clock: Clock | None
    model: Model[Any]
    market: Market
    market_id: str
    outlook: Outlook

    def clock_from(self, day: date) -> Clock:
        assert self.clock is not None
        return self.loaded.clock(day, self.clock.trading_days)

    @property
    def charges(self) -> Charges | None:
        request = self.request
        return self.outlook.settings.charges(request.sharpe, request.trading_cost) if request.two_way else None

    def options(self, tick: Callable[[], None] = lambda: None) -> Options:
        return Options(self.request.engine, self.request.paths, tick, self.charges)

    def expiry(self, maturity: str) -> Expiry:
        version = self.loaded.version
        return maturities.resolve(maturity, version.metadata.steps_per_year, self.clock, version.reach)

    def envelope(self, warnings: list[ApiWarning], expiries: Sequence[Expiry]) -> Json:
        """What every answer starts with. Sent back, it reproduces the quote."""
        request, settings = self.request, self.outlook.settings
        last = max(expiry.date or date.min for expiry in expiries)
        return {
            "symbol": self.underlying.symbol,
            "version": self.loaded.version.number,
            "revision": self.loaded.revision.number,
            "method": self.model.trained.method,
            "as_of": self.clock and self.clock.as_of.isoformat(),
            "close_date": self.loaded.history.iso_date(self.row),
            "spot": self.market.spot,
            "hold_state": request.hold_state,
            "rate": None if settings.rate_curve else settings.rate or 0.0,
            "dividend_yield": None if settings.yield_curve or request.forwards else settings.dividend_yield or 0.0,
            "vol": self.market.vol,
            "vol_shift": self.market.vol_shift,
            "market": self.market_id,
            **(
                request.model_dump(mode="json", include=request.model_fields_set & ROWS.keys())
                if request.has_tables
                else {}
            ),
            **({"two_way": True, **charges._asdict()} if (charges := self.charges) else {}),
            "price_limit": settings.price_limit,
            "currency": settings.currency,
            "ahead": self.outlook.ahead(last),
            "warnings": [warning.as_json() for warning in dict.fromkeys(warnings)],
        }

    def training_job(self, missing: Sequence[tuple[int | None, NetworksMissingError]], most: int) -> StartJobError:
        """For the networks that some contracts lack. They are put in one order, so that equal needs join one job."""
        first = {networks.key_of(spec["terms"]): (index, spec) for index, each in missing[::-1] for spec in each.specs}
        method, keys = METHODS[self.model.trained.method], sorted(first)
        request = method.network_request(self.model, self.market, [first[key][1] for key in keys], most)
        request = {"version": self.loaded.version.number, **request}
        return StartJobError(self.underlying, method.network_job, request, {key: first[key][0] for key in keys})


def value_at(connection: Connection, cache: ModelCache, symbol: str, request: ValuationRequest) -> Valuation:
    underlying = underlyings.get(connection, symbol)
    version = request.version or underlying.active_version
    if version is None:
        raise _no_version(connection, underlying)
    loaded = cache.model(connection, underlying, version, request.revision)
    number, days = _market_named(connection, cache, underlying, request.market, loaded.revision.days)
    stored = cache.market(connection, underlying, number)
    loaded, row, clock, outlook = _moment(loaded, request, stored, number, days)
    # The close as it would be had it gone ex with the spot, so that the fall is no move of the volatility state.
    if (close := float(loaded.history.closes[row]) - outlook.paid) <= 0:
        detail = (
            f"The dividends since the last close add up to {outlook.paid:g}, more than that close. Check their units."
        )
        raise RefusalError("bad_market", detail)
    spot = request.spot or close
    if not 1 / _FARTHEST_SPOT <= spot / close <= _FARTHEST_SPOT:
        detail = f"spot={spot:g} is over {_FARTHEST_SPOT} times away from the close {close:g}. Check its units."
        raise RefusalError("bad_spot", detail)
    if request.has_tables:
        check_tables(request, loaded.revision.cleaned, days, clock, spot)
    if request.forwards:
        outlook = outlook.with_forwards(request.forwards, spot, loaded.version.metadata.steps_per_year, clock)

    def network(key: Json, restore: Restore[T]) -> T | None:
        return cache.network(connection, underlying, version, networks.key_of(key), restore)

    units, held = (
        loaded.model_price(row) / float(loaded.history.closes[row]),
        request.hold_state or outlook.event_passed,
    )
    model = Model(loaded.version.model, loaded.state(row), close, units, held, network)
    events, limit = tuple(each.priced for each in outlook.events if each.priced), outlook.settings.price_limit
    market = Market(spot, outlook.rates, clock, request.vol, request.vol_shift, outlook.dividends, events, limit)
    return Valuation(underlying, loaded, request, row, clock, model, market, market_id(number, days.id), outlook)


def worded(quote: Callable[P, T]) -> Callable[P, T]:
    """Turns what the pricers refuse into the user's words."""

    @wraps(quote)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return quote(*args, **kwargs)
        except ModelError as error:
            # An error with no code of its own is about what is stored, not about the request.
            raise wording.refusal(error, 409 if wording.refusal(error).code == "error" else 422) from None

    return wrapped


def _market_named(
    connection: Connection, cache: ModelCache, underlying: Underlying, name: str | None, usual: TradingDays
) -> tuple[int, TradingDays]:
    if name is None:
        return underlying.market, usual
    number, _, days_id = name.partition("-")
    return int(number), cache.trading_days(connection, underlying, days_id) if days_id else TradingDays()


def _moment(
    loaded: LoadedModel, request: ValuationRequest, stored: MarketSettings, number: int, days: TradingDays
) -> tuple[LoadedModel, int, Clock | None, Outlook]:
    """All that no spot changes. A desk asks for one moment all day, so the last is kept."""
    key, (last_key, found) = (number, days.id, request.as_of, request.rate, request.dividend_yield), loaded.latest
    if key == last_key and not request.has_tables:
        row, clock, outlook = found
        return loaded, row, clock, outlook
    row, clock = _place(loaded, request.as_of, days)
    _require_close_since_splits(loaded, row, clock)
    settings = stored.overridden(request, clock.as_of if clock else None)
    # The stored market's past is in the newest revision already, but a request may name another of either.
    own = loaded.with_past(settings) if settings.events or settings.dividends else loaded
    found = row, clock, Outlook.of(settings, own, row, clock)
    if own is loaded and not request.has_tables:
        loaded.latest = key, found
    return own, *found


def _place(loaded: LoadedModel, as_of: date | None, days: TradingDays) -> tuple[int, Clock | None]:
    history = loaded.history
    if history.dates is None:
        if as_of is not None:
            raise RefusalError("bad_as_of", f"as_of={as_of} has no meaning for a history without dates. Leave it out.")
        return len(history) - 1, None
    row = len(history) - 1 if as_of is None else history.between(None, as_of).stop - 1
    if row < 0:
        detail = f"as_of={as_of} lies before the history, which starts on {history.iso_date(0)}. Give a later date."
        raise RefusalError("bad_as_of", detail)
    return row, loaded.clock(as_of or history.dates[row].item(), days)


def _require_close_since_splits(loaded: LoadedModel, row: int, clock: Clock | None) -> None:
    """A spot after a split would pass for a crash, and nothing tells whether the last close is adjusted for it."""
    if clock and (passed := loaded.splits_ahead(row, clock.as_of)):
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
