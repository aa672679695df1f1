"""Trains the policy on the paper's log-utility loss, move by move, with a normal prior on the Sharpe ratio.

    average tilt = sum_t e_t / (sum_t e_t^2 + steps_per_year / SHARPE_PRIOR^2),    e_t = excess return / sigma

Ten years barely show a drift, let alone how it varies. So the average tilt is shrunk towards zero, and the network
may depart from it only as far as that pays on the later part of the history, which it was not trained on.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import torch

from models.log_utility import log_utility_loss
from models.numerics.soap import Soap
from models.series import Floats
from models.spliced.kernel.policy import LARGEST_LOSS, Policy

REQUIRED_GAIN = 2.0
"""In log wealth over the later moves. By Ville's inequality, luck alone gives e^2 at most one time in seven."""
# Judgements.
SHARPE_PRIOR = 0.3  # the yearly Sharpe ratio's standard deviation: about an index's, and ten years count as much
EARLIER = 0.7  # of the moves are learned from; the rest must be enough to judge by
HIDDEN, _INITIAL_SPREAD = 6, 0.5  # few units, since a varying policy is read at every step of every path
ROUNDS, RATE, _WARM_UP, _DECAY = 120, 0.08, 20, 1.5  # the rate rises over 20 rounds, and falls over the last 1 / 1.5
_LARGEST_BASE = 0.95  # of the bound, so that the tanh keeps a gradient


def train_policy(
    returns: Floats,
    sigma: Floats,
    levels: Floats | None,
    steps_per_year: float,
    rng: np.random.Generator,
    tick: Callable[[], None],
) -> tuple[Policy, dict[str, list[float]]]:
    """All (n,). `returns` are excess returns; `levels` are the log prices before them, if the state holds the level."""
    scaled = returns / sigma
    bound = LARGEST_LOSS / float(max(np.abs(scaled).max(), np.abs(scaled - scaled.mean()).max()))
    raw = np.array([np.log(sigma), np.zeros_like(sigma) if levels is None else levels])
    centre, spread = raw.mean(1), np.where(raw.std(1) > 1e-9, raw.std(1), np.inf)
    inputs = torch.tensor(np.vstack([(raw - centre[:, None]) / spread[:, None], np.ones_like(sigma)])).float()
    sizes, excess = torch.tensor(sigma).float(), torch.tensor(returns).float()
    first = rng.normal(0, _INITIAL_SPREAD, (HIDDEN, 3))

    def base(count: int) -> float:
        best = scaled[:count].sum() / (np.sum(scaled[:count] ** 2) + steps_per_year / SHARPE_PRIOR**2)
        return float(np.arctanh(np.clip(best / bound, -_LARGEST_BASE, _LARGEST_BASE)))

    def descend(count: int, rounds: int) -> tuple[Floats, Floats, Floats]:
        """Learns from the first `count` moves. Also gives the summed loss on those and on the rest, by round."""
        inner, outer = weights = (
            torch.tensor(first).float().requires_grad_(),
            torch.zeros(1, HIDDEN, requires_grad=True),
        )
        optimisers, curves, offset = [Soap(each) for each in weights], [], base(count)
        for round_ in range(rounds):
            tick()
            tilt = bound * torch.tanh(offset + (outer @ torch.tanh(inner @ inputs))[0])
            seen, unseen = log_utility_loss(tilt / sizes, excess).tensor_split([count])
            shrinkage = (bound * outer).square().sum() * steps_per_year / SHARPE_PRIOR**2 / 2
            for optimiser, gradient in zip(
                optimisers, torch.autograd.grad(seen.sum() + shrinkage, weights), strict=True
            ):
                optimiser.step(gradient, RATE * min((round_ + 1) / _WARM_UP, _DECAY * (1 - round_ / ROUNDS), 1))
            curves.append((seen.sum().item(), unseen.sum().item()))
        return inner.detach().double().numpy(), outer.detach().double().numpy()[0], np.array(curves)

    count, cut = len(returns), int(EARLIER * len(returns))
    _, _, curves = descend(cut, ROUNDS)
    pays = curves[0, 1] - curves[:, 1].min() > REQUIRED_GAIN and np.isfinite(spread).any()
    inner, outer, _ = descend(count, int(curves[:, 1].argmin()) if pays else 0)
    slopes = inner[:, :2] / spread
    policy = Policy(bound, base(count), np.column_stack([slopes, inner[:, 2] - slopes @ centre]), outer, -bound, bound)
    tilts = policy.tilt(sigma, raw[1])
    losses = {"policy": (curves[:, 0] / cut).tolist(), "policy_validation": (curves[:, 1] / (count - cut)).tolist()}
    return replace(policy, low=float(tilts.min()), high=float(tilts.max())), losses
