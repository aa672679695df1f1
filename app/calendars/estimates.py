"""An exchange's likely holidays in a year that its calendar does not cover.

A holiday keeps its place in some reckoning of the year: the Gregorian date, the week of the year, the days from Easter
or from a Chinese festival, or the Islamic date. A day's score is how often the exchange closed on the like day of
recent years, in the reckoning where it did so most. `python -m benchmarks.calendars` measures the result.
"""

from collections.abc import Iterator
from datetime import date

import numpy as np
from dateutil.easter import easter
from numpy.typing import NDArray

from app.calendars.sessions import Sessions, days_through
from app.prices.history import Dates
from models.series import Floats

# Holidays are added and abolished, so the count follows recent years. Placing them takes more, since a like day that
# fell on a weekend tells nothing.
_YEARS_TO_COUNT, _YEARS_TO_PLACE = 5, 10
_YEARLY_WEIGHT = 0.85
_PRIOR_OPEN = 0.5  # Weight of an imagined open day, so that one closure seen does not outrank five.
_ISLAMIC_YEAR = 354.36707


def usual_closures(known: Sessions, year: int) -> int:
    """On how many days of its week the exchange closes in a year."""
    years = known.closures[np.is_busday(known.closures, weekmask=known.weekmask)].astype("datetime64[Y]")
    counts = [np.count_nonzero(years == np.datetime64(f"{each}")) for each in _nearest_years(known, year)]
    return round(np.median(counts[:_YEARS_TO_COUNT]))


def closure_scores(known: Sessions, year: int) -> Floats:
    """From 0 to 1, for each day of the year."""
    days = days_through(date(year, 1, 1), date(year, 12, 31))
    years = _nearest_years(known, year)
    weights = _YEARLY_WEIGHT ** np.arange(len(years))
    scores = np.zeros(len(days))
    for like in _like_days(days, year, years):
        telling = np.is_busday(like, weekmask=known.weekmask) & known.covers(like)
        closed = telling & ~known.is_open(like)
        scores = np.maximum(scores, weights @ closed / (weights @ telling + _PRIOR_OPEN))
    return scores


def _nearest_years(known: Sessions, year: int) -> list[int]:
    whole = range(known.first.year + (known.first > date(known.first.year, 1, 10)), known.last.year + 1)
    return sorted(whole, key=lambda each: abs(each - year))[:_YEARS_TO_PLACE]


def _like_days(days: Dates, year: int, years: list[int]) -> Iterator[Dates]:
    """For each reckoning, an array of shape (years, days)."""
    from exchange_calendars import lunisolar_holidays as chinese

    apart = year - np.array(years)[:, None]
    months = days.astype("datetime64[M]")
    same_date = (months - 12 * apart).astype("datetime64[D]") + (days - months)
    yield same_date
    yield days - 7 * _whole((days - same_date).astype(int) / 7)
    yield days - _whole(_whole(apart * 365.2425 / _ISLAMIC_YEAR) * _ISLAMIC_YEAR)
    festivals = (
        chinese.chinese_lunar_new_year_dates,
        chinese.dragon_boat_festival_dates,
        chinese.mid_autumn_festival_dates,
    )
    anchors = [dict(zip(table.year, table.date, strict=True)) for table in festivals]
    for anchor in (*anchors, {each: easter(each) for each in (year, *years)}):
        if anchor.keys() >= {year, *years}:
            yield days - np.array([[(anchor[year] - anchor[each]).days] for each in years])


def _whole(values: NDArray[np.floating]) -> NDArray[np.int64]:
    return np.asarray(np.rint(values), np.int64)
