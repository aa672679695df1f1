"""Placing a contract's observations among its closes, past and to come."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from app.calendars.clock import Clock
from app.prices.history import Dates
from models.market import Expiry
from models.payoffs.base import TermsError
from models.payoffs.state import Observations

_FIELD = "payoff.observation_dates"


@dataclass(frozen=True)
class ObservationScheduler:
    """`start` is None for a contract that starts now. On the last day, `seen` leaves out the close of expiry."""

    clock: Clock | None
    clock_from: Callable[[date], Clock]
    expiry: Expiry
    start: date | None
    seen: Dates

    def __call__(self, every: int, dates: tuple[date, ...] | None) -> Observations:
        past, ahead = self._spaced(every) if dates is None else self._dated(dates)
        steps = max(self.expiry.steps, 1)
        # Observations that fall on one close are one observation.
        placed = {max(math.floor(steps - at + 0.5), 0): years for at, years in ahead}
        first = next(iter(placed), 0)
        slack = ahead[0][0] + first - steps if first else 0.0
        return Observations(tuple(past), tuple(placed), tuple(placed.values()), slack)

    def _spaced(self, every: int) -> tuple[range, list[tuple[float, float]]]:
        """The past ones, and for each to come the steps until it and the years from it to expiry."""
        seen, expiry, steps = len(self.seen), self.expiry, max(self.expiry.steps, 1)
        ahead = range(every - seen % every, int(steps + 0.5) + 1, every)
        if self.clock is None or expiry.date is None or not expiry.by_date:
            years = [expiry.years * max(1 - at / steps, 0) for at in ahead]
        else:
            counter, behind = self._counting_from(self.clock, seen % every)
            days = [counter.date_after(at + behind) if steps - at > 0.5 else expiry.date for at in ahead]
            years = [max((expiry.date - day).days, 0) / 365 for day in days]
        return range(every - 1, seen, every), list(zip(ahead, years, strict=True))

    def _counting_from(self, today: Clock, behind: int) -> tuple[Clock, int]:
        """A clock for the dates to come, and the closes since its own date.

        Without a calendar the dates are estimates. Made from the last observation, `behind` closes ago, they stay put
        until the next, and so does the network. After a closure that the clock does not know, today's is better.
        """
        done = len(self.seen) - behind
        since = self.seen[done - 1].item() if done else self.start or today.as_of
        if today.as_of - since < timedelta(366):
            clock = self.clock_from(since)
            if abs(clock.steps(today.as_of) - behind) <= 1.5:
                return clock, behind
        return today, 0

    def _dated(self, dates: tuple[date, ...]) -> tuple[list[int], list[tuple[float, float]]]:
        """A date without a close is observed at the next close, or at expiry if that is sooner."""
        clock, last = self.clock, self.expiry.date
        if clock is None or last is None:
            raise TermsError(_FIELD, "cannot be placed, since the history has no dates. Use observe_every.")
        if dates[-1] > last:
            raise TermsError(_FIELD, f"holds {dates[-1]}, after the expiry {last}. Drop it, or lengthen the maturity.")
        if dates[0] <= (self.start or clock.as_of):
            cure = "Drop it." if self.start else "Drop it, or give the `start` of a contract that is running."
            raise TermsError(_FIELD, f"holds {dates[0]}, which is not after {self.start or clock.as_of}. {cure}")
        rows = self.seen.searchsorted(np.array(dates, "datetime64[D]")).tolist()
        past, ahead = [row for row in rows if row < len(self.seen)], []
        for day in dates[len(past) :]:
            steps = max(clock.steps(day - timedelta(1)), 0) + clock.steps_per_day
            years = self.expiry.years - (min(clock.date_after(steps), last) - clock.as_of).days / 365
            ahead.append((min(max(steps, 1), max(self.expiry.steps, 1)), years))
        return past, ahead
