"""What can be checked of a market's tables only beside a history and its trading days."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from itertools import accumulate

import numpy as np

from app.calendars.clock import Clock
from app.calendars.maturities import nominal_years, point_years
from app.calendars.trading_days import TradingDays
from app.errors import ApiWarning, RefusalError, shown
from app.market.settings import SCALARS_AND_CURVES, FlatRateSettings, MarketSettings
from app.market.tables import CashDividend, CurvePoint, ForwardPrice, StoredTables
from app.prices.history import Cleaned
from models.methods import FARTHEST_METHOD

HORIZON = timedelta(round(366 * FARTHEST_METHOD.max_years * 1.02))
"""No expiry lies further off."""


def bad_entry(table: str, number: int, reason: str) -> RefusalError:
    return RefusalError("bad_market", f"{table}[{number}]: {reason}", extra={"table": table, "entry": number})


@contextmanager
def naming(table: str, number: int) -> Iterator[None]:
    try:
        yield
    except RefusalError as error:
        raise bad_entry(table, number, error.detail) from None


def check_tables(tables: StoredTables, cleaned: Cleaned, days: TradingDays, clock: Clock | None, spot: float) -> None:
    """`spot` is the price on the clock's date. The clock is None for a history without dates."""
    for table in ("rate_curve", "yield_curve"):
        check_order(table, getattr(tables, table) or (), cleaned.steps_per_year, clock)
    check_dates(tables, cleaned, days)
    if tables.dividends and clock:
        _check_amounts(tables.dividends, clock.as_of, spot)


def check_dates(tables: StoredTables, cleaned: Cleaned, days: TradingDays) -> None:
    for table in ("dividends", "events"):
        if dates := [row.date for row in getattr(tables, table) or ()]:
            _check_trading_days(table, dates, cleaned, days)


def unused_scalars(change: FlatRateSettings, market: MarketSettings) -> list[ApiWarning]:
    return [
        ApiWarning("curve_in_use", f"{scalar} is stored, but quotes use {table}. Set {table} to null to use {scalar}.")
        for scalar, table in SCALARS_AND_CURVES
        if getattr(change, scalar) is not None and getattr(market, table)
    ]


def check_order(
    table: str, points: Sequence[CurvePoint | ForwardPrice], steps_per_year: float, clock: Clock | None
) -> None:
    before = -np.inf
    for number, point in enumerate(points):
        with naming(table, number):
            years = nominal_years(point.maturity, steps_per_year, clock)
            point_years(point.maturity, steps_per_year, clock)
        if years < before + 1e-9:
            fault = "is the same as" if years > before - 1e-9 else "comes before"
            reason = f"The maturity {shown(point.maturity)} {fault} that of the entry above it"
            cure = "Give each maturity once, from the shortest to the longest."
            raise bad_entry(table, number, f"{reason}, {shown(points[number - 1].maturity)}. {cure}")
        before = years


def _check_trading_days(table: str, dates: list[date], cleaned: Cleaned, days: TradingDays) -> None:
    """A date with a price is one, whatever the calendar says. One from before the history is never used."""
    if (known := cleaned.history.dates) is None:
        raise RefusalError("no_dates", f"The history has no dates, so {table} cannot be placed. Upload dated prices.")
    given = np.array(dates, "datetime64[D]")
    for number in np.flatnonzero((given > known[0]) & ~np.isin(given, known)).tolist():
        if days.is_closed(day := dates[number], cleaned.week):
            what = "ex-date" if table == "dividends" else "date of the first close after the announcement"
            calendar = f" on {days.calendar}" if days.calendar else ""
            raise bad_entry(table, number, f"{day}, a {day:%A}, is no trading day{calendar}. Give the {what}.")


def _check_amounts(dividends: list[CashDividend], as_of: date, spot: float) -> None:
    coming = [(number, each) for number, each in enumerate(dividends) if timedelta(0) < each.date - as_of <= HORIZON]
    for (number, each), total in zip(coming, accumulate(each.amount for _, each in coming), strict=True):
        if total >= spot:
            raise bad_entry(
                "dividends",
                number,
                f"With the {each.amount:g} of {each.date}, the dividends to come add up to {total:g}, and the spot is "
                f"{spot:g}. Give each amount for one share, in the units of the price.",
            )
