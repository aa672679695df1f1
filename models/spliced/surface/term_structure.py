"""How today's state may act on the forward variances. The less freedom the far pillars have, the less noise they learn.

    log forward variance(state, t) = level(t) + fade(t) sum_k c_k(state) cos(k pi place(t))
    fade(t) = exp(-a t / FADE_STEPS) (1 + t / SETTLED)^(-b / 2),    with a and b learned

After some months all that is left of a volatility state is one number, which then fades. So `place` runs evenly in the
log of the maturity at first, and stands still well past SETTLED steps. The price's level does not fade in this way, so
where volatility depends on it, `place` runs on and `fade` is 1.

>>> TermStructure.of([1, 10, 100, 1000], settles=True).basis[1].round(2)
array([ 0.42,  0.02, -0.42, -0.42])
"""

from dataclasses import dataclass

import numpy as np

from models.series import Floats

# Judgements, tried on gamma's spread between seeds: see `benchmarks.accuracy network`.
SETTLED, FADE_STEPS = 64, 1000
_SETTLING_TERMS, _FREE_TERMS = 4, 11
_TERM_SIZE, _TERM_DECAY = 0.5, 0.25  # higher cosines learn more slowly


def cosines(places: Floats, count: int) -> Floats:
    """(count, len(places)), for places from 0 to 1. Learning in these keeps noise from making a curve ragged."""
    orders = np.arange(min(count, len(places)))[:, None]
    return np.asarray(np.cos(np.pi * orders * places) * _TERM_SIZE / (1 + orders) ** _TERM_DECAY)


def evenly(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


@dataclass(frozen=True)
class TermStructure:
    basis: Floats
    """(terms, pillars)"""
    fading: Floats
    """(2, pillars): the log of `fade` is (a, b) times this."""
    settled: int
    """The first pillar that shares its dependence on the state with all the later ones."""

    @classmethod
    def of(cls, pillars: list[int], settles: bool) -> "TermStructure":
        steps = np.array(pillars, dtype=float)
        if not settles:
            return cls(cosines(evenly(len(steps)), _FREE_TERMS), np.zeros((2, len(steps))), len(steps) - 1)
        logs, middles = np.log1p(steps / np.hypot(1, steps / SETTLED)), steps - np.diff(steps, prepend=0) / 2
        return cls(
            cosines((logs - logs[0]) / (logs[-1] - logs[0]), _SETTLING_TERMS),
            -np.array([middles / FADE_STEPS, np.log1p(middles / SETTLED) / 2]),
            min(int(np.searchsorted(steps, SETTLED)), len(steps) - 1),
        )
