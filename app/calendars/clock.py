"""Dates to steps and back, from one valuation date."""

from bisect import bisect_left, bisect_right
from datetime import date
from functools import cached_property

import numpy as np

from app.calendars.trading_days import TradingDays, open_days
from app.errors import ApiWarning, RefusalError
from app.prices.history import TradingWeek
from models.series import Floats
from models.spliced.closures import LONGEST_CLOSURE

LAST_YEAR = 9990


class Clock:
    """Counts open days, each of which is worth `steps_per_day`. `closure_power` is as in `models.spliced.closures`."""

    def __init__(
        self, as_of: date, steps_per_year: float, week: TradingWeek, days: TradingDays, closure_power: float = 0.0
    ) -> None:
        if as_of.year > LAST_YEAR:
            raise RefusalError("bad_as_of", f"as_of={as_of} is too late. Give a date before the year {LAST_YEAR}.")
        self.as_of = as_of
        self.trading_days, self._closure_power = days, closure_power
        weekmask = week.on(as_of)
        self._days, self._gaps, self._estimated_years = open_days(days, weekmask, as_of.year)
        self._today = bisect_right(self._days, as_of.toordinal())
        if days.known is None:
            closed = sum(0 < (day - as_of).days <= 365 and weekmask[day.weekday()] == "1" for day in days.holidays)
            self.steps_per_day = steps_per_year / max(365.25 * weekmask.count("1") / 7 - closed, 1)
        else:
            # A step is a trading day, unless the history is sampled at another pace, such as weekly.
            pace = steps_per_year / days.known.per_year
            self.steps_per_day = 1.0 if 0.85 < pace < 1.15 else pace

    def steps(self, day: date) -> float:
        """After the valuation date, through `day`."""
        return (bisect_right(self._days, day.toordinal()) - self._today) * self.steps_per_day

    def weighted(self, steps: Floats) -> Floats:
        """The variance of so many steps, in average steps."""
        if not self._closure_power:
            return steps
        return np.asarray(steps + np.interp(steps, *self._extra_variance))

    @cached_property
    def _extra_variance(self) -> tuple[Floats, Floats]:
        """The steps to each open day, and their variance less their number. Over a year that comes to about 0."""
        weights = np.minimum(self._gaps, LONGEST_CLOSURE) ** self._closure_power
        extra = np.append(0, np.cumsum(weights[self._today :] / weights.mean() - 1))
        return np.arange(len(extra), dtype=float) * self.steps_per_day, self.steps_per_day * extra

    def date_after(self, steps: float) -> date:
        """The open day that lies nearest to so many steps ahead."""
        count = max(round(steps / self.steps_per_day), 1)
        return self._open_day(self._today + count - 1) if steps else self.as_of

    def days_until(self, steps: Floats) -> Floats:
        """`date_after` for many at once, in calendar days."""
        counts = np.maximum(np.rint(steps / self.steps_per_day), 1).astype(int)
        end = self._today + counts.max(initial=1)
        self._open_day(end - 1)  # refuses a day that lies past the last
        return np.where(steps, np.array(self._days[self._today : end])[counts - 1] - self.as_of.toordinal(), 0.0)

    def roll(self, day: date) -> date:
        """Modified following, but never back to the valuation date."""
        index = bisect_left(self._days, day.toordinal())
        following = self._open_day(index)
        return following if following.month == day.month or index <= self._today else self._open_day(index - 1)

    def warnings(self, expiry: date) -> list[ApiWarning]:
        years = [str(year) for year in self._estimated_years if year <= expiry.year]
        if (known := self.trading_days.known) is None or not years:
            return []
        message = (
            f"The holidays of {self.trading_days.calendar} are known from {known.first} to {known.last}. Those of "
            f"{', '.join(years)} are estimated from other years, so a day may be wrongly open or closed, which "
            "matters most to a short maturity. List each year's closures in the `holidays` setting."
        )
        return [ApiWarning("calendar_range", message)]

    def _open_day(self, index: int) -> date:
        if index >= len(self._days):
            detail = f"The `holidays` setting leaves too few open days after {self.as_of}. List real closures only."
            raise RefusalError("no_open_days", detail)
        return date.fromordinal(self._days[index])
