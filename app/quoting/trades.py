"""From a contract, as a user wrote it, to a trade that can be priced."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from app import wording
from app.calendars.maturities import is_date
from app.calendars.schedules import ObservationScheduler
from app.errors import ApiWarning, RefusalError, shown
from app.quoting.fixings import DatedFixings, fixings_since, splits_since
from app.quoting.requests import Contract
from app.quoting.valuation import Valuation
from models.errors import ModelError
from models.payoffs.base import TermsError
from models.pricing.trade import Trade

_FARTHEST = 1e6


@contextmanager
def naming(index: int) -> Iterator[None]:
    """Makes a refusal say which contract it is about."""
    try:
        yield
    except TermsError as error:
        raise RefusalError(error.code, f"contracts[{index}].{error}", extra={"contract": index}) from None
    except (RefusalError, ModelError) as error:
        raise named(wording.refusal(error), index) from None


def named(error: RefusalError, index: int) -> RefusalError:
    field = ".maturity" if error.code in ("bad_maturity", "beyond_horizon") else ""
    detail = f"contracts[{index}]{field}: {error.detail}"
    return RefusalError(error.code, detail, error.status, error.extra | {"contract": index})


def trade_of(valuation: Valuation, contract: Contract) -> tuple[Trade, tuple[ApiWarning, ...]]:
    """With the warnings about its past closes."""
    payoff, expiry, spot = contract.payoff, valuation.expiry(contract.maturity), valuation.market.spot
    for name, price, _ in payoff.prices():
        if not 1 / _FARTHEST <= price / spot <= _FARTHEST:
            reason = f"holds {price:g}, over a million times away from the spot {spot:g}. Check its units."
            raise TermsError(f"payoff.{name}", reason)
    (fixings, dates, warnings), elapsed = _past(valuation, contract)
    if not expiry.steps:
        # On the last day the spot stands for the final close, as it does for a vanilla.
        fixings, dates = fixings.without_last(), dates[:-1]
    scheduler = ObservationScheduler(
        valuation.clock, valuation.clock_from, expiry, contract.start if elapsed else None, dates
    )
    trade = Trade(payoff, expiry, fixings, elapsed, cache(scheduler.__call__))
    # A schedule that cannot be placed is refused here, where its contract is known.
    trade.state(valuation.market)
    return trade, warnings


def _past(valuation: Valuation, contract: Contract) -> tuple[DatedFixings, float]:
    """With the years elapsed."""
    start = contract.start
    if start is None:
        return DatedFixings(), 0.0
    if valuation.clock is None:
        raise TermsError("start", "has no meaning for a history without dates. Leave it out.")
    as_of = valuation.clock.as_of
    if not is_date(contract.maturity):
        raise TermsError("maturity", f"is {shown(contract.maturity)}, and with `start` it must be a date (YYYY-MM-DD).")
    if start > as_of:
        raise TermsError("start", f"is {start}, after the valuation date {as_of}. Set as_of to the start or later.")
    if not contract.payoff.has_memory():
        return DatedFixings(warnings=splits_since(valuation, start, as_of)), 0.0
    return fixings_since(valuation, start, as_of), (as_of - start).days / 365
