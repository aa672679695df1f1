"""The closes that a running contract has seen, in the units that the underlying trades in now."""

import math
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from app.errors import ApiWarning
from app.market.settings import MarketSettings
from app.prices.cleaning import split_rows
from app.prices.history import Dates, History, HistorySettings
from app.quoting.valuation import Valuation
from models.payoffs.base import TermsError
from models.payoffs.state import Fixings
from models.series import Floats

_LARGEST_DIVIDEND = 0.09


class DatedFixings(NamedTuple):
    fixings: Fixings = Fixings()
    dates: Dates = np.empty(0, "datetime64[D]")
    warnings: tuple[ApiWarning, ...] = ()


def fixings_since(valuation: Valuation, start: date, as_of: date) -> DatedFixings:
    history = valuation.loaded.history
    opening = history.between(None, start).stop - 1
    if opening < 0:
        reason = f"is {start}, and the history begins on {history.iso_date(0)}. Upload the closes since the start."
        raise TermsError("start", reason)
    seen = history[opening : valuation.row + 1]
    assert seen.dates is not None
    closes, warnings = after_splits(seen, valuation.loaded.revision.settings, valuation.outlook.settings)
    missing = _missing(valuation, max(seen.dates[-1].item(), start), as_of)
    # If the close on `start` is not in yet, it too is the spot, as for a contract that starts now.
    first = None if lacks_close(valuation, start) else float(closes[0])
    if missing:
        message = (
            f"The history ends on {seen.iso_date(-1)}, so running contracts take the spot as the close of "
            f"{len(missing)} later day{'s' * (len(missing) > 1)}. Upload those closes when they are known."
        )
        warnings.append(ApiWarning("closes_missing", message, tuple(map(str, missing[:20]))))
    dates = np.append(seen.dates[1:], np.array(missing, "datetime64[D]"))
    closes = np.append(closes, np.full(len(missing), valuation.market.spot))
    years = (dates - np.datetime64(start)).astype(float) / 365
    return DatedFixings(Fixings(first, closes[1:], years, len(missing)), dates, tuple(warnings))


def lacks_close(valuation: Valuation, day: date) -> bool:
    """Whether the market has closed, by that day, later than the history has."""
    assert valuation.loaded.history.dates is not None
    last = valuation.loaded.history.dates[valuation.row].item()
    return bool(_missing(valuation, last, min(day, last + timedelta(366))))


def splits_since(valuation: Valuation, start: date, as_of: date) -> tuple[ApiWarning, ...]:
    """For a contract whose past closes do not matter, but whose strike may predate a split."""
    splits = dict.fromkeys(valuation.loaded.revision.settings.splits)
    return tuple(_split_in_life(each.ratio, str(each.date)) for each in splits if start < each.date <= as_of)


def _split_in_life(ratio: float, day: str) -> ApiWarning:
    message = f"A split of {ratio:g} for 1 on {day} falls in a contract's life. Its terms must be in today's units."
    return ApiWarning("split_in_life", message, (day,))


def _missing(valuation: Valuation, last: date, as_of: date) -> list[date]:
    """The open days after the last close. Inside the history there are none: a day without a close was closed."""
    if last >= as_of or valuation.row < len(valuation.loaded.history) - 1:
        return []
    if as_of - last > timedelta(730):
        raise TermsError("start", f"needs the closes from {last} to {as_of}, and the history has none. Upload them.")
    clock = valuation.clock_from(last)
    # A close takes a whole step, which for a weekly history is several open days.
    step = 1.0 if clock.steps_per_day < 0.5 else clock.steps_per_day
    return [clock.date_after(step * count) for count in range(1, int(clock.steps(as_of) / step + 1e-9) + 1)]


def after_splits(seen: History, settings: HistorySettings, market: MarketSettings) -> tuple[Floats, list[ApiWarning]]:
    """Terms are adjusted for a split and not for a dividend, so earlier closes are too."""
    assert seen.dates is not None
    closes, warnings = seen.closes.copy(), []
    # What the adjusted prices leave out of each day's fall in the traded price.
    adjustments = np.diff(np.log(seen.prices / seen.closes), prepend=np.log(seen.prices[0] / seen.closes[0]))
    for row, ratio in split_rows(seen, settings.splits).items():
        if abs(adjustments[row] - math.log(ratio)) < abs(adjustments[row]):
            closes[:row] /= ratio
        adjustments[row] = 0
        warnings.append(_split_in_life(ratio, str(seen.dates[row])))
    confirmed = {*settings.confirmed_dates, *(each.date for each in market.dividends or ())}
    for index in np.flatnonzero(np.abs(adjustments) > _LARGEST_DIVIDEND):
        if seen.dates[index].item() not in confirmed:
            raise TermsError(
                "start",
                f"lies before {seen.dates[index]}, when the traded price changed by a factor of "
                f"{math.exp(adjustments[index]):.3g} that the adjusted price did not. Add a split to the `splits` "
                "setting, or a dividend to `dividends`, or its date to `confirmed_dates`.",
            )
    return closes, warnings
