"""An exchange's trading days, and how far they are really known."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache

import numpy as np
from numpy.typing import NDArray

from app.prices.history import Dates

_EARLIEST, _LATEST = date(1970, 1, 1), date(2060, 12, 31)

# Holidays that are announced but not yet in `exchange_calendars`, each as its first and last weekday. China's are
# from the State Council's notice on the public holidays of 2027.
_ANNOUNCED = {
    ("XSHG", 2027): {
        "New Year": ("01-01", "01-01"),
        "Spring Festival": ("02-05", "02-12"),
        "Qingming": ("04-05", "04-05"),
        "Labour Day": ("05-03", "05-05"),
        "Dragon Boat": ("06-09", "06-09"),
        "Mid-Autumn": ("09-15", "09-15"),
        "National Day": ("10-01", "10-07"),
    }
}

# A decade averages out the holidays that fall on weekends. A drop of under 1.5 days a year is not worth a warning on
# every quote. Some 70 years of a calendar are tried as the step, so chance must not give one in thousands.
_DECADE, _LEAST_DROP, _STANDARD_ERRORS = 10, 1.5, 4.0


@dataclass(frozen=True)
class Sessions:
    """An exchange's holidays are all known from `first` through `last`.

    Outside those dates, `closures` holds the ones that are known, such as those that follow a rule. `extra_days` are
    open though `weekmask` has them closed: working Saturdays, or the days of an earlier week.
    """

    closures: Dates
    extra_days: Dates
    weekmask: str
    first: date
    last: date
    per_year: float

    def covers(self, days: Dates) -> NDArray[np.bool_]:
        return (days >= np.datetime64(self.first)) & (days <= np.datetime64(self.last))

    def is_open(self, days: Dates) -> NDArray[np.bool_]:
        return np.is_busday(days, weekmask=self.weekmask, holidays=self.closures) | np.isin(days, self.extra_days)


@cache
def sessions(name: str) -> Sessions:
    known = _published(name)
    while announced := _ANNOUNCED.get((name, year := (known.last + timedelta(1)).year)):
        breaks = [days_through(f"{year}-{first}", f"{year}-{last}") for first, last in announced.values()]
        known = replace(known, closures=np.concatenate([known.closures, *breaks]), last=date(year, 12, 31))
    return known


def days_through(first: date | str, last: date | str) -> Dates:
    return np.arange(np.datetime64(first), np.datetime64(last) + 1)


def _published(name: str) -> Sessions:
    import exchange_calendars  # It imports pandas, which most desks never need here.

    kind = type(exchange_calendars.get_calendar(name))
    low, high = kind.bound_min(), kind.bound_max()
    first = _EARLIEST if low is None else max(low.date(), _EARLIEST)
    last = _LATEST if high is None else min(high.date(), _LATEST)
    calendar = kind(start=str(first), end=str(last))
    days, every_day = calendar.sessions.to_numpy().astype("datetime64[D]"), days_through(first, last)
    week = every_day[np.is_busday(every_day, weekmask=calendar.weekmask)]
    closures = np.setdiff1d(week, days)
    listed = np.intersect1d(closures, np.array([str(day)[:10] for day in calendar.adhoc_holidays], "datetime64[D]"))
    years = range(first.year, last.year + 1)
    if year := first_year_run_out(closures, listed, years):
        last = date(year - 1, 12, 31)
    recent = days[days <= np.datetime64(last)][-1000:]
    per_year = float((len(recent) - 1) * 365.25 / (recent[-1] - recent[0]).astype(int))
    return Sessions(closures, np.setdiff1d(days, week), calendar.weekmask, first, last, per_year)


def first_year_run_out(closures: Dates, listed: Dates, years: range) -> int | None:
    """Where a calendar's table of holidays ends without saying so.

    Holidays that follow the moon or a decree are `listed` date by date, and such a table is only filled in so far.
    Its end shows as a lasting step down in the listed closures that no rule makes up for.
    """
    edges = np.arange(f"{years.start}", f"{years.stop + 1}", dtype="datetime64[Y]").astype("datetime64[D]")
    total, tabled = (np.diff(days.searchsorted(edges)) for days in (closures, listed))
    steps = {}
    for split in range(_DECADE, len(years) - _DECADE + 1):
        before, after = slice(split - _DECADE, split), slice(split, split + _DECADE)
        drop = tabled[before].mean() - tabled[after].mean()
        error = np.sqrt((tabled[before].var(ddof=1) + tabled[after].var(ddof=1)) / _DECADE)
        is_lasting = tabled[split:].max() < tabled[before].mean()
        if is_lasting and drop > _STANDARD_ERRORS * error and total[before].mean() - total[after].mean() >= _LEAST_DROP:
            steps[years[split]] = drop / max(error, 0.01)
    # The years around a step pass too, and the sharpest of them is the step itself.
    return max((year for year in steps if year < min(steps) + _DECADE), key=steps.__getitem__, default=None)
