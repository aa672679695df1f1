"""What a reader needs in order to judge a trained model, as plain JSON. docs/method.md explains each field."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import chdtrc

from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.kernel.one_step import risk_neutral
from models.spliced.shocks import tamed_shocks
from models.spliced.surface.direct import value_gaps
from models.spliced.surface.network import SurfaceNetwork
from models.spliced.volatility.conditional import ConditionalVolatility
from models.spliced.volatility.likelihood import FREEDOMS, log_likelihoods
from models.spliced.volatility.moves import LogMoves
from models.spliced.volatility.selection import STATES, Candidates

# Judgements.
EARLIER = 0.7  # of the moves are refitted on; the rest must be enough to score
_LEAST_MOVEMENT = 1e-3  # of the whole history's: an earlier part that stood still cannot be fitted
LAGS, SIGNIFICANCE = 10, 0.01  # two weeks of days; strict, since ten years detect dependence too slight to matter
# The check of V0 trades seconds of training against its own noise, which it reports.
_TODAY_YEARS, _TODAY_PATHS = [1 / 52, 1 / 12, 1 / 4, 1 / 2, 1], 80_000
_PAST_YEARS, _PAST_PATHS = [1 / 52, 1 / 12, 1 / 4], 16_000
_PAST_STATES, _PAST_QUANTILES = 6, (0.05, 0.95)
_MOST_STEPS_PER_YEAR = 400  # intraday prices are checked over as many steps as daily ones
_CHECKED_TILTS = 5


def describe_choice(candidates: Candidates, moves: LogMoves, state: str) -> dict[str, Any]:
    constant, level, ewma, garch = candidates.weights(state).tolist()
    return {
        "weights": dict(zip(STATES, (constant, level, ewma + garch), strict=True)),
        "evidence": dict(zip(STATES, candidates.state_evidence.tolist(), strict=True)),
        "families": {"memory": ewma, "reverting": garch},
        "bars": {
            "moves": int(np.isfinite(moves.ranges).sum()),
            "evidence": candidates.range_evidence,
            "used": candidates.blend(candidates.weights(state)).uses_ranges,
        },
    }


def check_kernel(dynamics: Dynamics, largest_sigma: float) -> dict[str, float]:
    """The worst one-step mispricing of the bond and of the stock, over the policy's range of tilts."""
    kernel = dynamics.kernel
    laws = [risk_neutral(dynamics.shocks, tilt) for tilt in np.linspace(kernel.low, kernel.high, _CHECKED_TILTS)]
    shocks_drawn = kernel.tables[0]
    return {
        "bond_error": max(abs(float(weights.sum()) - 1) for _, weights in laws),
        "stock_error": max(abs(float(weights @ shocks)) for shocks, weights in laws) * largest_sigma,
        "simulated_stock_error": abs(
            float(
                kernel.moves(shocks_drawn, 0.0, np.full(len(shocks_drawn), largest_sigma), dynamics.price_limit).mean()
            )
        ),
        "lowest_tilt": kernel.low,
        "highest_tilt": kernel.high,
    }


def check_shocks(volatility: ConditionalVolatility, moves: LogMoves) -> dict[str, Any]:
    """Splicing treats the shocks as independent. Ljung-Box tests of them and of their sizes ask whether they are."""
    scaled = moves.surprises / volatility.sigma_before(moves)
    shocks = tamed_shocks(scaled)
    standard = shocks / shocks.std()
    signed, sizes = _ljung_box(shocks), _ljung_box(np.abs(shocks))
    return {
        "count": len(shocks),
        "skewness": float(np.mean(standard**3)),
        "kurtosis": float(np.mean(standard**4)),
        "tamed": int(np.count_nonzero(np.abs(scaled - shocks - np.median(scaled - shocks)) > 1e-9)),
        "autocorrelation": float(np.mean(standard[1:] * standard[:-1])),
        "independence_p_value": signed,
        "size_independence_p_value": sizes,
        "look_independent": min(signed, sizes) > SIGNIFICANCE,
    }


def score_out_of_time(
    volatility: ConditionalVolatility, moves: LogMoves, state: str, tick: Callable[[], None]
) -> dict[str, Any]:
    """Refits on the earlier moves. Gives each state's mean log likelihood of the later ones, less the constant's."""
    cut = int(EARLIER * len(moves.logs))
    earlier, later = moves.first(cut), slice(cut, None)
    if earlier.logs.std() < _LEAST_MOVEMENT * moves.logs.std():
        return {"moves": 0, "gain": None, "gains": {}}
    candidates = Candidates.fit(earlier, volatility.reference, volatility.drift, tick)
    returns = moves.returns - earlier.returns.mean()

    def score(name: str) -> float:
        logs = np.log(candidates.blend(candidates.weights(name)).sigma_before(moves))
        freedom = max(FREEDOMS, key=lambda each: log_likelihoods(returns[:cut], logs[:cut], each).sum())
        return float(log_likelihoods(returns[later], logs[later], freedom).mean())

    scores = {name: score(name) for name in {*STATES, state}}
    gains = {name: scores[name] - scores["constant"] for name in STATES}
    return {"moves": len(moves.logs) - cut, "gain": scores[state] - scores["constant"], "gains": gains}


def measure_gap(
    dynamics: Dynamics,
    surface: SurfaceNetwork,
    history: Floats,
    effort: float,
    rng: np.random.Generator,
    tick: Callable[[], None],
) -> dict[str, Any]:
    """V0 against fresh paths: out to a year at today's state, and to a quarter at states from calm to wild."""

    def gaps(states: Floats, years: list[float], paths: float) -> dict[str, float]:
        steps = sorted(
            {int(np.clip(each * dynamics.steps_per_year, 1, _MOST_STEPS_PER_YEAR * each + 1)) for each in years}
        )
        vols, gap, noise = np.hstack(
            [value_gaps(dynamics, surface, each, steps, int(paths), rng, tick) for each in states]
        )
        return {
            "rms": _rms(gap),
            "largest": float(np.abs(gap).max(initial=0)),
            "simulation_error": _rms(noise),
            "relative_rms": _rms(gap / vols),
            "longest_steps": steps[-1],
        }

    shares = np.linspace(*_PAST_QUANTILES, max(2, round(_PAST_STATES * effort)))
    past = history[np.argsort(dynamics.sigma(history))[(shares * len(history)).astype(int)]]
    return {
        "today": gaps(history[-1:], _TODAY_YEARS, _TODAY_PATHS * effort),
        "past": gaps(past, _PAST_YEARS, _PAST_PATHS),
        "simulated_steps": float(surface.pillars[-1]),
    }


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.sum(values**2) / max(len(values), 1)))


def _ljung_box(values: Floats) -> float:
    """The p-surface of n (n + 2) sum_k rho_k^2 / (n - k) under chi-squared: Ljung and Box (1978)."""
    centred, count, lags = values - values.mean(), len(values), np.arange(1, LAGS + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred + 1e-300)
    return float(chdtrc(LAGS, count * (count + 2) * np.sum(correlations**2 / (count - lags))))
