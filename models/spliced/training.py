"""Trains the default method: scale, policy, kernel, then V0."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.series import Floats, Report, Series, ignore_progress
from models.spliced.bands import Bands
from models.spliced.choice import STATES, Candidates
from models.spliced.dynamics import Dynamics
from models.spliced.model import SplicedModel
from models.spliced.policy_training import train_policy
from models.spliced.value_samples import draw_samples, ladder
from models.spliced.value_training import train_value


@dataclass(frozen=True)
class _Learned:
    dynamics: Dynamics
    candidates: Candidates
    weights: Floats
    curves: dict[str, list[float]]


def train_dynamics(series: Series, *, state: str = "auto", seed: int = 0, report: Report = ignore_progress) -> Dynamics:
    """The same dynamics as `train` gives, without V0: enough to price by simulation, in a fraction of the time."""
    return _learn(series, state, np.random.default_rng(seed), report).dynamics


def train(
    series: Series, *, state: str = "auto", seed: int = 0, effort: float = 1.0, report: Report = ignore_progress
) -> SplicedModel:
    """`effort` scales the paths simulated and the rounds of descent. The caller sets torch's thread count."""

    def stage(name: str, start: float, end: float) -> Callable[[float], None]:
        return lambda share: report(name, start + share * (end - start))

    rng = np.random.default_rng(seed)
    learned = _learn(series, state, rng, report)
    dynamics, history = learned.dynamics, learned.dynamics.states(series)
    max_steps = float(max(2.25 * series.steps_per_year, 2 * series.steps_per_year + 10))
    rungs = ladder(max_steps)
    varied, today = draw_samples(dynamics, history, rungs, effort, rng, stage("paths", 0.1, 0.55))
    value, curve = train_value(dynamics, varied, today, rungs, effort, rng, stage("value", 0.55, 0.85))
    shocks = dynamics.shocks
    bands = Bands(float(np.std(shocks**2) / np.mean(shocks**2) / np.sqrt(len(shocks))))
    diagnostics = {"weights": dict(zip(STATES, learned.weights.tolist(), strict=True))}
    chosen = STATES[int(learned.weights.argmax())]
    return SplicedModel(chosen, max_steps, dynamics, value, bands, diagnostics, learned.curves | {"value": curve})


def _learn(series: Series, state: str, rng: np.random.Generator, report: Report) -> _Learned:
    if state not in (*STATES, "auto"):
        raise ValueError(f"state is {state!r}; use auto or one of {', '.join(STATES)}")
    series.require_learnable()
    report("scale", 0.0)
    candidates = Candidates.fit(series)
    weights = candidates.weights(state)
    scale, moves = candidates.blend(weights), candidates.moves
    states = scale.states(series)
    sigma = scale.sigma(states)[:-1][series.spans > 0]
    levels = None if scale.curve is None else moves.starts
    policy, curves = train_policy(
        moves.returns, sigma, levels, series.steps_per_year, rng, lambda: report("policy", 0.05)
    )
    shocks = (moves.returns - moves.returns.mean()) / sigma
    described = scale.describe(states)
    centre, spread = described.mean(1), np.maximum(described.std(1), 0.1)
    dynamics = Dynamics(scale, policy, np.sort(shocks - shocks.mean()), series.steps_per_year, centre, spread)
    return _Learned(dynamics, candidates, weights, curves)
