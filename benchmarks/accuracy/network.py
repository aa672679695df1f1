"""V0's gap to long direct simulations, and the time that a training takes."""

import time

import numpy as np

from models.series import Floats, Series
from models.spliced.model import SplicedModel
from models.spliced.surface.direct import value_gaps
from models.spliced.training import train

STEPS = [1, 5, 21, 63, 126, 252]
PAST_STATES = 8


def long_gammas(model: SplicedModel, states: Floats) -> Floats:
    """(states, 3): at the money for one, two and five years."""
    ratios, steps = np.repeat([0.999, 1, 1.001], 3), np.tile([252.0, 504, 1260], 3)
    otm = [model.otm_values(model.moved(each, ratios, False), steps, 0 * steps, 1 / ratios[:, None]) for each in states]
    calls = ratios * np.array(otm)[..., 0] + np.maximum(ratios - 1, 0)
    return np.diff(calls.reshape(-1, 3, 3), 2, axis=1)[:, 0] / 0.001**2


def score(series: Series, seeds: int) -> dict[str, float]:
    """Gaps are in volatility points, and spreads are the furthest gamma's share of the mean."""
    series = series.between(max(len(series.prices) - 2520, 0), len(series.prices) - 1)
    start = time.perf_counter()
    model = train(series)
    seconds, states, rng = time.perf_counter() - start, model.states(series), np.random.default_rng(1)
    past = states[
        np.argsort(model.dynamics.sigma(states))[len(states) // PAST_STATES // 2 :: len(states) // PAST_STATES]
    ]
    vols, today, _ = value_gaps(model.dynamics, model.surface, states[-1], STEPS, 400_000, rng)
    _, gaps, noise = np.hstack([value_gaps(model.dynamics, model.surface, each, STEPS, 65_000, rng) for each in past])
    _, far, _ = value_gaps(model.dynamics, model.surface, states[-1], [1260], 100_000, rng)
    models = [model, *(train(series, seed=seed) for seed in range(1, seeds))]
    gammas = np.array([long_gammas(each, states[::-20]) for each in models])
    spreads = np.abs(gammas / gammas.mean(0) - 1).max(0)
    return {
        "vol today": vols.mean(),
        "today rms": np.sqrt(np.mean(today**2)),
        "today worst": np.abs(today).max(),
        "past rms": np.sqrt(np.mean(gaps**2)),
        "past 95%": np.quantile(np.abs(gaps), 0.95),
        "noise in past": np.sqrt(np.mean(noise**2)),
        "five years rms": np.sqrt(np.mean(far**2)),
        "gamma spread today": spreads[0].max(),
        "gamma spread, median": np.median(spreads),
        "seconds": seconds,
    }
