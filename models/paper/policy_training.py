"""The first loop of Algorithm 1: learning the optimal policy f(S) on the log-utility loss, equation (10).

l(phi) = mean_j sum_n [(f(S_nj; phi) R_nj)^2 / 2 - f(S_nj; phi) R_nj] - r T,    R = the excess return of a step
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from models.errors import CannotLearnError
from models.log_utility import log_utility_loss, wealth_growth
from models.paper.descent import Progress, Stack, descend, mini_batches, one_thread, tensor
from models.paper.model import PaperModel
from models.paper.policy import Policy
from models.paper.settings import PaperSettings, Shape
from models.paper.windows import LEAST_GROWTH, Indices, Moves, whole_steps
from models.series import Floats, Report, Series, ignore_progress

# Judgements.
LEARNING_RATE = 1.5e-2  # higher converges sooner, and follows more of each batch's noise
_MOST_BATCH_MOVES = 2**15  # bounds an episode's time under a long horizon
_PRICE_QUANTILES = 201  # kept, to tell how often a spot was seen

Watch = Callable[[int, Policy], None]
"""Shown each episode's number and the policy after it."""


def train(
    series: Series,
    settings: PaperSettings,
    *,
    seed: int = 0,
    effort: float = 1.0,
    report: Report = ignore_progress,
    watch: Watch | None = None,
) -> PaperModel:
    """Fits each candidate shape, and keeps the one whose loss over all the windows is lowest."""
    series.require_learnable()
    moves = Moves.of(series)
    length = whole_steps(settings.horizon * series.steps_per_year)
    count = moves.count_windows(length, "horizon")
    shapes, episodes = settings.shapes("policy"), settings.episodes_at(effort)
    batch_size = min(settings.windows_per_batch("policy", count), max(_MOST_BATCH_MOVES // length, 1))
    progress = Progress(report, "policy", len(shapes) * episodes)
    interest = series.carry * length * moves.step_years

    def fit(shape: Shape) -> tuple[Policy, Floats]:
        stack = Stack(shape, features=1, count=1, seed=seed)
        untrained = Policy.standardised(stack.network(0), series.prices, moves)
        knots = tensor(untrained.knot_inputs)[None]
        # Row j of each is window j: views, not copies.
        position = tensor(untrained.position(moves.spots)).unfold(0, length, 1)
        excess = tensor(moves.excess).unfold(0, length, 1)

        def loss(j: Indices) -> Tensor:
            rows = torch.from_numpy(j)
            fractions = _interpolate(untrained.leverage * stack(knots)[0], position.index_select(0, rows))
            return log_utility_loss(fractions, excess.index_select(0, rows)).sum(1).mean(0, keepdim=True) - interest

        def after_episode(episode: int) -> None:
            progress.advance(1)
            if watch:
                watch(episode, replace(untrained, network=stack.network(0)))

        curve = descend(stack, loss, mini_batches(count, batch_size, seed), episodes, LEARNING_RATE, after_episode)
        return replace(untrained, network=stack.network(0)), curve[0]

    with one_thread():
        candidates = [fit(shape) for shape in shapes]
    losses = [_loss_over_all_windows(policy, moves, length) - interest for policy, _ in candidates]
    if not all(map(math.isfinite, losses)):
        raise CannotLearnError("policy_loss_not_finite")
    policy, curve = candidates[int(np.argmin(losses))]
    growth = wealth_growth(policy(moves.spots), moves.excess)
    return PaperModel(
        settings=settings,
        policy=policy,
        horizon_steps=length,
        moves=len(moves.excess),
        step_volatility=float(np.log1p(moves.excess).std()),
        price_quantiles=np.quantile(series.prices, np.linspace(0, 1, _PRICE_QUANTILES)),
        diagnostics={
            "windows": count,
            "window_steps": length,
            "batch_size": batch_size,
            "episodes": episodes,
            "shape": policy.network.shape.model_dump(),
            "loss": min(losses),
            "candidates": [{"shape": s.model_dump(), "loss": loss} for s, loss in zip(shapes, losses, strict=True)],
            "floored_moves": int((growth < LEAST_GROWTH).sum()),
        },
        loss_curves={"policy": curve.tolist()},
    )


def _interpolate(values: Tensor, position: Tensor) -> Tensor:
    """`values` at fractional indices."""
    below = position.long().clamp(max=len(values) - 2)
    left, right = (side.gather(0, below.flatten()).view_as(below) for side in (values[:-1], values[1:]))
    return torch.lerp(left, right, position - below)


def _loss_over_all_windows(policy: Policy, moves: Moves, length: int) -> float:
    running = np.concatenate([[0.0], log_utility_loss(policy(moves.spots), moves.excess).cumsum()])
    return float((running[length:] - running[:-length]).mean())
