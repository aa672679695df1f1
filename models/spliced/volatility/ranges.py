"""What a day's high and low add to its move. The volatility state takes in one square u for each step:

    with a range r:     u = (1 - share) x^2 + share scale r^2
    a close alone:      u = x^2
    a step to come:     u = slope x^2 + rest sigma^2

`scale` makes the two squares agree on average, since a range misses the night's gap and the extremes between trades.
The last line is the first one's expectation given the move x, by regression on the history. Drawing whole bars with
the shocks priced no better. A live spot adds only its first term, so a price is smooth at the close.

>>> news = RangeNews(share=0.5, scale=2, slope=0.6, rest=0.4)
>>> news.observed(moves=np.array([3.0, 3.0]), ranges=np.array([1.0, np.nan]))
array([5.5, 9. ])
"""

from dataclasses import dataclass, replace

import numpy as np

from models.series import Floats

# Judgements.
_FEWEST_RANGES = 250  # these fix `scale` to about a tenth. Fewer will do if they are half of the history
_LARGEST_SQUARE, _LARGEST_SHOCK = 100, 25  # squares: a flash crash must set neither `scale` nor `slope`


@dataclass(frozen=True)
class RangeNews:
    share: float
    scale: float
    slope: float = 1.0
    rest: float = 0.0

    @classmethod
    def of(cls, share: float, moves: Floats, ranges: Floats) -> "RangeNews | None":
        """From moves and ranges in units of the typical move. None if there are too few ranges to learn from."""
        known = np.isfinite(ranges)
        if np.count_nonzero(ranges[known]) < min(_FEWEST_RANGES, len(ranges) / 2):
            return None
        moved, ranged = np.minimum(np.square([moves[known], ranges[known]]), _LARGEST_SQUARE).sum(1)
        return cls(share, float(moved / ranged))

    def observed(self, moves: Floats, ranges: Floats) -> Floats:
        squares = moves * moves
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
