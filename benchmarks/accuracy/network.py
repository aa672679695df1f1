"""V0's gap to long direct simulations, and the time that a training takes."""

import time

import numpy as np

from models.series import Series
from models.spliced.surface.direct import value_gaps
from models.spliced.training import train

STEPS = [1, 5, 21, 63, 126, 252]
PAST_STATES = 8


def score(series: Series) -> dict[str, float]:
    """In volatility points, but for the seconds."""
    series = series.between(max(len(series.prices) - 2520, 0), len(series.prices) - 1)
    start = time.perf_counter()
    model = train(series)
    seconds, states, rng = time.perf_counter() - start, model.states(series), np.random.default_rng(1)
    past = states[
        np.argsort(model.dynamics.sigma(states))[len(states) // PAST_STATES // 2 :: len(states) // PAST_STATES]
    ]
    vols, today, _ = value_gaps(model.dynamics, model.surface, states[-1], STEPS, 600_000, rng)
    _, gaps, noise = np.hstack([value_gaps(model.dynamics, model.surface, each, STEPS, 130_000, rng) for each in past])
    return {
        "vol today": vols.mean(),
        "today rms": np.sqrt(np.mean(today**2)),
        "today worst": np.abs(today).max(),
        "past rms": np.sqrt(np.mean(gaps**2)),
        "past 95%": np.quantile(np.abs(gaps), 0.95),
        "noise in past": np.sqrt(np.mean(noise**2)),
        "seconds": seconds,
    }
