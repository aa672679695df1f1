"""Which days an underlying trades on."""

from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from functools import cache, lru_cache

import numpy as np

from app.prices.history import Dates

_EARLIEST, _LATEST = date(1970, 1, 1), date(2060, 12, 31)


@dataclass(frozen=True)
class Sessions:
    """An exchange's trading days, which are known from `first` through `last`."""

    days: Dates
    first: date
    last: date
    weekmask: str

    @property
    def per_year(self) -> float:
        recent = self.days[-1000:]
        return float((len(recent) - 1) * 365.25 / (recent[-1] - recent[0]).astype(int))


def canonical_name(name: str) -> str:
    """Raises ValueError, with the cure, for a name that is not a calendar."""
    import exchange_calendars  # It imports pandas, which most desks never need here.

    names = {known.upper(): known for known in exchange_calendars.get_calendar_names()}
    if name.upper() not in names:
        near = get_close_matches(name.upper(), names, n=3) or ["XNYS", "XSHG", "XHKG"]
        raise ValueError(f"it is not a known exchange calendar. Give the market's MIC, such as {', '.join(near)}")
    return str(exchange_calendars.resolve_alias(names[name.upper()]))


@cache
def sessions(name: str) -> Sessions:
    import exchange_calendars

    kind = type(exchange_calendars.get_calendar(name))
    low, high = kind.bound_min(), kind.bound_max()
    first = _EARLIEST if low is None else max(low.date(), _EARLIEST)
    last = _LATEST if high is None else min(high.date(), _LATEST)
    calendar = kind(start=str(first), end=str(last))
    return Sessions(calendar.sessions.to_numpy().astype("datetime64[D]"), first, last, calendar.weekmask)


@lru_cache(maxsize=256)
def open_days(calendar: str | None, weekmask: str, holidays: tuple[date, ...], year: int) -> tuple[int, ...]:
    """The ordinals of the open days in the four years from 1 January. Past a calendar's ends, its weekdays."""
    days = np.arange(f"{year:04}", f"{year + 4:04}", dtype="datetime64[D]")
    if calendar is None:
        is_open = np.is_busday(days, weekmask=weekmask)
    else:
        known = sessions(calendar)
        covered = (days >= np.datetime64(known.first)) & (days <= np.datetime64(known.last))
        is_open = np.where(covered, np.isin(days, known.days), np.is_busday(days, weekmask=known.weekmask))
    is_open &= ~np.isin(days, np.array(holidays, dtype="datetime64[D]"))
    return tuple((np.flatnonzero(is_open) + date(year, 1, 1).toordinal()).tolist())
