"""What a day's high and low add to its move. The volatility state takes in one square u for each step:

    with a range r:     u = (1 - share) x^2 + share scale r^2
    a close alone:      u = x^2
    a step to come:     u = slope x^2 + rest sigma^2

`scale` makes the two squares agree on average, since a range misses the night's gap and the extremes between trades.
The last line is the first one's expectation given the move x, by regression on the history. Drawing whole bars with
the shocks priced no better. A live spot adds only its first term, so a price is smooth at the close.

Highs and lows are less reliable than closes, so the closes check them in two ways. A range counts only up to a few
times what the day's move and recent moves make credible, which disarms a bad print. And where ranges have for some
weeks been far wider or narrower beside the moves than in training, as after a change of vendor, they are rescaled.

>>> news = RangeNews(share=0.5, scale=2, usual_ratio=1, slope=0.6, rest=0.4)
>>> news.observed(moves=np.array([3.0, 3.0]), ranges=np.array([1.0, np.nan]))
array([5.5, 9. ])
"""

from dataclasses import dataclass, replace

import numpy as np

from models.numerics.averages import rate_of, running_average
from models.series import Floats

# Format, and judgements.
_CREDIBLE, _RECENT_RATE = 2.5, rate_of(12)  # a bound of about three usual ranges, and the pace of "recent"
_DRIFT_RATE, _CHANCE_DRIFT = rate_of(40), 0.15  # the ratio's pace, and how far it strays in logs without a cause
_MEAN_MOVE = 0.75  # about the mean absolute move, in typical moves
# Judgements.
_FEWEST_RANGES = 250  # a year of days, which must fix `scale`. Fewer will do if they are half of the history
_LARGEST_SQUARE, _LARGEST_SHOCK = 100, 25  # squares: a flash crash must set neither `scale` nor `slope`


@dataclass(frozen=True)
class RangeNews:
    share: float
    scale: float
    usual_ratio: float
    """The mean absolute move over the mean range, in training."""
    slope: float = 1.0
    rest: float = 0.0

    @classmethod
    def of(cls, share: float, moves: Floats, ranges: Floats) -> "RangeNews | None":
        """From moves and ranges in units of the typical move. None if there are too few ranges to learn from."""
        known = np.isfinite(ranges)
        if np.count_nonzero(ranges[known]) < min(_FEWEST_RANGES, len(ranges) / 2):
            return None
        news = cls(share, 1.0, float(np.abs(moves[known]).sum() / ranges[known].sum()))
        checked = news._checked(moves, ranges)
        moved, ranged = np.minimum(np.square([moves[known], checked[known]]), _LARGEST_SQUARE).sum(1)
        return replace(news, scale=float(moved / ranged)) if moved else None

    def observed(self, moves: Floats, ranges: Floats) -> Floats:
        squares, ranges = moves * moves, self._checked(moves, ranges)
        return np.where(np.isnan(ranges), squares, squares + self.share * (self.scale * ranges * ranges - squares))

    def expected(self, moves: Floats, sigma: Floats | None) -> Floats:
        """`sigma` is None for a move that took no time."""
        squares = self.slope * moves * moves
        return squares if sigma is None else squares + self.rest * sigma * sigma

    def regressed(self, moves: Floats, ranges: Floats, sigma: Floats, shock_variance: float) -> "RangeNews":
        """With the `slope` of this history, and the `rest` that makes u average x^2 on a path."""
        known = np.isfinite(ranges)
        squares, news = np.minimum(([moves**2, self.observed(moves, ranges)] / sigma**2)[:, known], _LARGEST_SHOCK)
        slope = float(np.clip(np.cov(news, squares)[0, 1] / max(squares.var(), 1e-12), 1 - self.share, 1))
        return replace(self, slope=slope, rest=(1 - slope) * shock_variance)

    def _checked(self, moves: Floats, ranges: Floats) -> Floats:
        """From earlier days and each one's own."""
        squares, known = moves * moves, np.isfinite(ranges)
        credible = _CREDIBLE * np.sqrt(squares + running_average(squares, _RECENT_RATE, 1)[:-1])
        checked = np.minimum(ranges * self.usual_ratio, credible)
        moved, ranged = (running_average(each[known], _DRIFT_RATE, _MEAN_MOVE)[1:] for each in (np.abs(moves), checked))
        drifts = np.log((moved + 1e-12) / (ranged + 1e-12))
        checked[known] *= np.exp(drifts - drifts.clip(-_CHANCE_DRIFT, _CHANCE_DRIFT))
        return np.asarray(checked)
