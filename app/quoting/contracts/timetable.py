"""Placing a contract's observations among its closes, past and to come."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from app.calendars.clock import Clock
from app.calendars.maturities import Expiry, is_date
from app.quoting.contracts.past import Past, clock_from
from app.quoting.valuation import Valuation
from models.payoffs.base import Observations, TermsError

_FIELD = "payoff.observation_dates"


@dataclass(frozen=True)
class Timetable:
    """`start` is None for a contract that starts now. On the last day, `past` leaves out the close of expiry."""

    valuation: Valuation
    term: Expiry
    start: date | None
    past: Past

    def __call__(self, every: int, dates: tuple[date, ...] | None) -> Observations:
        past, ahead = self._spaced(every) if dates is None else self._dated(dates)
        steps = max(self.term.steps, 1)
        # Observations that fall on one close are one observation.
        placed = {max(math.floor(steps - at + 0.5), 0): years for at, years in ahead}
        first = next(iter(placed), 0)
        slack = ahead[0][0] + first - steps if first else 0.0
        return Observations(tuple(past), tuple(placed), tuple(placed.values()), slack)

    def _spaced(self, every: int) -> tuple[range, list[tuple[float, float]]]:
        """The past ones, and for each to come the steps until it and the years from it to expiry."""
        seen, term, clock = len(self.past.closes), self.term, self.valuation.clock
        steps = max(term.steps, 1)
        ahead = range(every - seen % every, int(steps + 0.5) + 1, every)
        if clock is None or term.expiry is None or not _by_date(term):
            years = [term.years * max(1 - at / steps, 0) for at in ahead]
        else:
            counter, behind = self._counting_from(clock, seen % every)
            days = [counter.date_after(at + behind) if steps - at > 0.5 else term.expiry for at in ahead]
            years = [max((term.expiry - day).days, 0) / 365 for day in days]
        return range(every - 1, seen, every), list(zip(ahead, years, strict=True))

    def _counting_from(self, today: Clock, behind: int) -> tuple[Clock, int]:
        """A clock for the dates to come, and the closes since its own date.

        Without a calendar the dates are estimates. Made from the last observation, `behind` closes ago, they stay put
        until the next, and so does the network. After a closure that the clock does not know, today's is better.
        """
        done = len(self.past.closes) - behind
        since = self.past.dates[done - 1].item() if done else self.start or today.as_of
        if today.as_of - since < timedelta(366):
            clock = clock_from(self.valuation, since)
            if abs(clock.steps(today.as_of) - behind) <= 1.5:
                return clock, behind
        return today, 0

    def _dated(self, dates: tuple[date, ...]) -> tuple[list[int], list[tuple[float, float]]]:
        """A date without a close is observed at the next close, or at expiry if that is sooner."""
        clock, expiry = self.valuation.clock, self.term.expiry
        if clock is None or expiry is None:
            raise TermsError(_FIELD, "cannot be placed, since the history has no dates. Use observe_every.")
        if dates[-1] > expiry:
            raise TermsError(
                _FIELD, f"holds {dates[-1]}, after the expiry {expiry}. Drop it, or lengthen the maturity."
            )
        if dates[0] <= (self.start or clock.as_of):
            cure = "Drop it." if self.start else "Drop it, or give the `start` of a contract that is running."
            raise TermsError(_FIELD, f"holds {dates[0]}, which is not after {self.start or clock.as_of}. {cure}")
        rows = self.past.dates.searchsorted(np.array(dates, "datetime64[D]")).tolist()
        past, ahead = [row for row in rows if row < len(self.past.dates)], []
        for day in dates[len(past) :]:
            steps = max(clock.steps(day - timedelta(1)), 0) + clock.steps_per_day
            years = self.term.years - (min(clock.date_after(steps), expiry) - clock.as_of).days / 365
            ahead.append((min(max(steps, 1), max(self.term.steps, 1)), years))
        return past, ahead


def _by_date(term: Expiry) -> bool:
    """Whether the term's years are counted in days. A maturity in steps or years has an expiry only for show."""
    return is_date(term.maturity) or (term.maturity[-1].lower() in "dwmy" and not term.maturity.lower().endswith("bd"))
