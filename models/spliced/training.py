"""Trains the default method: volatility, policy and kernel, then V0, its intervals and its diagnostics."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from models.errors import CannotLearnError
from models.series import LEAST_VOLATILITY, MIN_MOVES, Report, Series, ignore_progress
from models.spliced import diagnostics
from models.spliced.closures import closure_power
from models.spliced.dynamics import Dynamics
from models.spliced.kernel.policy_training import train_policy
from models.spliced.model import SplicedModel
from models.spliced.shocks import shocks_of
from models.spliced.surface.samples import draw_samples, pillar_steps
from models.spliced.surface.training import train_surface
from models.spliced.uncertainty.bootstrap import estimate_bands, with_drift
from models.spliced.volatility.moves import LogMoves
from models.spliced.volatility.selection import STATES, Candidates

# Judgements.
_REACH_YEARS, _SPARE_STEPS = 5.3, 10  # a calendar's five years may hold more steps than five of the history's
_LEAST_SPREAD = 0.1  # of a feature, so that one which hardly varied is not magnified
_LARGEST_RATIO = 1000  # between two closes: more is a wrong price or a change of unit
_STAGES = {"scale": 0.0, "policy": 0.03, "paths": 0.06, "value": 0.45, "intervals": 0.8, "checks": 0.9}
"""The share of the time that has usually passed when each starts."""


@dataclass(frozen=True)
class Learned:
    """The dynamics, with what the intervals and diagnostics need to know of their fit."""

    dynamics: Dynamics
    candidates: Candidates
    moves: LogMoves
    curves: dict[str, list[float]]


def train_dynamics(series: Series, *, state: str = "auto", seed: int = 0, report: Report = ignore_progress) -> Dynamics:
    """The same dynamics as `train` gives, without V0: enough to price by simulation, in a fraction of the time."""
    return learn(series, state, np.random.default_rng(seed), report).dynamics


def train(
    series: Series, *, state: str = "auto", seed: int = 0, effort: float = 1.0, report: Report = ignore_progress
) -> SplicedModel:
    """`effort` scales the paths simulated and the rounds of descent. The caller sets torch's thread count."""

    def stage(name: str, following: str) -> Callable[[float], None]:
        return lambda share: report(name, _STAGES[name] + share * (_STAGES[following] - _STAGES[name]))

    rng = np.random.default_rng(seed)
    learned = learn(series, state, rng, report)
    dynamics, candidates, history = learned.dynamics, learned.candidates, learned.dynamics.states(series)
    max_steps = float(max(_REACH_YEARS * series.steps_per_year, 5 * series.steps_per_year + _SPARE_STEPS))
    pillars = pillar_steps(max_steps)
    varied, today = draw_samples(dynamics, history, pillars, effort, rng, stage("paths", "value"))
    surface, curve = train_surface(dynamics, varied, today, pillars, effort, rng, stage("value", "intervals"))
    bands = estimate_bands(dynamics, candidates, series, state, max_steps, effort, rng, stage("intervals", "checks"))
    bands = with_drift(bands, dynamics, surface, series)
    tick = partial(report, "checks", _STAGES["checks"])
    choice = diagnostics.describe_choice(candidates, learned.moves, state)
    gap = diagnostics.measure_gap(dynamics, surface, history, effort, rng, tick)
    checks = {
        "states": choice,
        "kernel": diagnostics.check_kernel(dynamics, float(dynamics.sigma(history).max())),
        "shocks": diagnostics.check_shocks(dynamics.volatility, learned.moves),
        "closures": {"power": dynamics.closure_power},
        "out_of_time": diagnostics.score_out_of_time(dynamics.volatility, learned.moves, state, tick),
        "value_gap": gap,
    }
    chosen, error = max(STATES, key=choice["weights"].get), gap["today"]["relative_rms"]
    curves = learned.curves | {"value": curve}
    model = SplicedModel(chosen, max_steps, error, dynamics, surface, bands, checks, curves)
    if not all(np.isfinite(each).all() for each in model.tensors().values()):
        returns = learned.moves.returns
        raise CannotLearnError("training_diverged", lowest=returns.min(), highest=returns.max())
    return model


def learn(series: Series, state: str, rng: np.random.Generator, report: Report = ignore_progress) -> Learned:
    if state not in (*STATES, "auto"):
        raise ValueError(f"state is {state!r}; use auto or one of {', '.join(STATES)}")
    series.require_learnable()
    reference, drift = float(series.prices[-1]), series.carry / series.steps_per_year
    moves = LogMoves.of(series, reference, drift)
    _require_plausible(moves)
    candidates = Candidates.fit(moves, reference, drift, partial(report, "scale", _STAGES["scale"]))
    volatility, shocks = shocks_of(candidates.blend(candidates.weights(state)), moves, candidates.pooled.shrinkage)
    sigma, levels = volatility.sigma_before(moves), None if volatility.curve is None else moves.starts
    tick = partial(report, "policy", _STAGES["policy"])
    policy, curves = train_policy(moves.returns, sigma, levels, series.steps_per_year, rng, tick)
    described = volatility.describe(volatility.states(series))
    centre, spread = described.mean(1), np.maximum(described.std(1), _LEAST_SPREAD)
    power = 0.0 if series.days is None else closure_power(shocks, series.days[series.ordinary])
    dynamics = Dynamics(
        volatility, policy, np.sort(shocks), series.steps_per_year, centre, spread, power, series.price_limit
    )
    return Learned(dynamics, candidates, moves, curves)


def _require_plausible(moves: LogMoves) -> None:
    if len(moves.logs) < MIN_MOVES // 2 or moves.logs.std() < LEAST_VOLATILITY:
        raise CannotLearnError("too_few_traded_moves", moves=len(moves.logs))
    if (size := float(np.abs(moves.logs).max())) > np.log(_LARGEST_RATIO):
        raise CannotLearnError("impossible_move", powers_of_ten=round(size / np.log(10)))
