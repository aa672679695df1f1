"""The second loop of Algorithm 1, which learns V0(S), and its extension to V(t, S) on the martingale loss.

    Q(varphi) = mean_j w_j (V0(S_0j; varphi) - xi_j rho_Nj)^2                          (15)
    ML(psi) = mean_j,n w_nj (V(t_n, S_nj; psi) - xi_j rho_Nj / rho_nj)^2               (17)

xi is the payoff, rho the kernel, and w the weight of `scaling`. The martingale loss is that of Jia and Zhou (2022).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from models.errors import CannotLearnError
from models.paper.descent import Progress, Stack, descend, mini_batches, one_thread, tensor
from models.paper.model import PaperModel, ValueNetwork
from models.paper.network import Network
from models.paper.payoffs import European, WindowPayoff
from models.paper.scaling import SpotBins, Weighting
from models.paper.settings import MARTINGALE_EPISODES, PaperSettings, Shape
from models.paper.standard_errors import BLOCK_MATURITIES, error_table
from models.paper.windows import Indices, Windows
from models.series import Floats, Report, Series, ignore_progress

# Judgements.
LEARNING_RATE = 2e-2  # higher converges sooner, and follows more of each batch's noise
_MOST_STACKED, _STACKED_ACTIVATIONS = 16, 2**18  # a larger stack would fall out of the processor's cache
_LARGE_SHAPE = 20_000  # weights; a network this large gains nothing from company
_SCORED_WINDOWS, _SCORED_AT_ONCE = 2**14, 2**10  # enough to rank shapes, in bounded time and memory


def train_values(
    model: PaperModel,
    series: Series,
    steps: float,
    payoffs: Sequence[WindowPayoff],
    *,
    rate: float,
    dividend_yield: float,
    seed: int = 0,
    effort: float = 1.0,
    report: Report = ignore_progress,
) -> list[ValueNetwork]:
    """One network for each payoff, trained side by side on the series that the model learned from.

    Where `model.shares_network(steps)`, a `European` payoff gets a V(t, S) to the model's horizon. Any other gets a V0.
    """
    settings = model.settings
    groups: dict[tuple[bool, tuple[Shape, ...]], list[int]] = {}
    for index, payoff in enumerate(payoffs):
        european = payoff if isinstance(payoff, European) else None
        spans_time = european is not None and model.shares_network(steps)
        groups.setdefault((spans_time, settings.shapes(european.role if european else "value")), []).append(index)

    progress = Progress(
        report, "value networks", sum(len(shapes) * len(group) for (_, shapes), group in groups.items())
    )
    networks: dict[int, ValueNetwork] = {}
    with one_thread():
        for (spans_time, shapes), group in groups.items():
            reach = model.horizon_steps if spans_time else steps
            windows = model.windows(series, reach, rate=rate, dividend_yield=dividend_yield)
            episodes = settings.episodes_at(effort * (MARTINGALE_EPISODES if spans_time else 1))
            spec = _TrainingSpec(windows, spans_time, settings, episodes, seed, progress)
            size = min(spec.stack_size(shape) for shape in shapes)
            for first in range(0, len(group), size):
                indices = group[first : first + size]
                trained = spec.learn([payoffs[index] for index in indices], shapes, float(series.prices[-1]))
                networks.update(zip(indices, trained, strict=True))
    return [networks[index] for index in range(len(payoffs))]


class _Target(NamedTuple):
    """One payoff's xi_{N,j} rho_{N,j} for every window j."""

    deflated: Floats
    weighting: Weighting


class _Candidate(NamedTuple):
    loss: float
    network: Network
    curve: Floats


@dataclass(frozen=True)
class _TrainingSpec:
    """What the networks of one maturity share."""

    windows: Windows
    spans_time: bool
    settings: PaperSettings
    episodes: int
    seed: int
    progress: Progress

    def learn(self, payoffs: Sequence[WindowPayoff], shapes: Sequence[Shape], last_price: float) -> list[ValueNetwork]:
        targets = self._targets(payoffs, last_price)
        by_shape = [self._fit(shape, targets) for shape in shapes]
        return [self._select(target, fits) for target, *fits in zip(targets, *by_shape, strict=True)]

    def stack_size(self, shape: Shape) -> int:
        fitting = _STACKED_ACTIVATIONS // (self._batch_size * shape.width)
        return 1 if shape.size > _LARGE_SHAPE else min(max(fitting, 2), _MOST_STACKED)

    @property
    def _batch_size(self) -> int:
        return self.settings.windows_per_batch("value", self.windows.count)

    @property
    def _total_vol(self) -> float:
        return float(self.windows.step_volatility * np.sqrt(self.windows.steps))

    def _targets(self, payoffs: Sequence[WindowPayoff], last_price: float) -> list[_Target]:
        deflated = np.empty((len(payoffs), self.windows.count))
        for j, prices in self.windows.chunks():
            for row, payoff in zip(deflated, payoffs, strict=True):
                row[j] = self.windows.deflated(payoff, j, prices)
                self.progress.advance()
        if not np.isfinite(deflated).all():
            raise CannotLearnError("payoff_not_finite")
        bins = SpotBins(self.windows.spots)
        focuses = [(payoff.focus if isinstance(payoff, European) else None) or last_price for payoff in payoffs]
        return [
            _Target(row, Weighting.fit(bins, row, focus, self._total_vol))
            for row, focus in zip(deflated, focuses, strict=True)
        ]

    def _examples(self, targets: Sequence[_Target], j: Indices, rng: np.random.Generator) -> list[Floats]:
        """The networks' inputs, the outputs wanted and the weights on windows j, each with one row per network."""
        if self.spans_time:
            # Equation (17): V(t_n, S_n) against xi_N rho_N / rho_n, at one n of each window, drawn evenly.
            n = rng.integers(self.windows.length + 1, size=len(j))
            spots, kernel = self.windows.price_at(j, n), self.windows.kernel(j, n)
            time_left = 1 - n / self.windows.length
        else:
            # Equation (14): V0(S_0) against xi_N rho_N.
            spots, kernel, time_left = self.windows.spots[j], np.ones(len(j)), None
        rows = [
            (
                weighting.scaling.inputs(spots, time_left),
                (deflated[j] / kernel - weighting.scaling.value_centre) / (weighting.scaling.value_unit or 1),
                weighting.weights(spots),
            )
            for deflated, weighting in targets
        ]
        return [np.array(column) for column in zip(*rows, strict=True)]

    def _fit(self, shape: Shape, targets: Sequence[_Target]) -> list[_Candidate]:
        # torch rounds a stack of one differently, and a price must not depend on what else was asked with it.
        stacked = [*targets, *targets] if len(targets) == 1 < self.stack_size(shape) else targets
        stack = Stack(shape, features=1 + self.spans_time, count=len(stacked), seed=self.seed)
        rng = np.random.default_rng([self.seed, 2])
        # A V0 sees the same example whenever a window comes up, so its examples are made once.
        every = np.arange(self.windows.count)
        ready = [] if self.spans_time else [tensor(column) for column in self._examples(stacked, every, rng)]

        def loss(j: Indices) -> Tensor:
            if self.spans_time:
                inputs, wanted, weights = map(tensor, self._examples(stacked, j, rng))
            else:
                inputs, wanted, weights = (torch.from_numpy(column.numpy().take(j, axis=1)) for column in ready)
            return (weights * (stack(inputs) - wanted) ** 2).mean(1)

        def after_episode(episode: int) -> None:
            self.progress.advance(len(targets) / self.episodes)

        batches = mini_batches(self.windows.count, self._batch_size, self.seed)
        curves = descend(stack, loss, batches, self.episodes, LEARNING_RATE, after_episode)
        networks = [stack.network(index) for index in range(len(targets))]
        return [
            _Candidate(self._score(network, target), network, curve)
            for network, target, curve in zip(networks, targets, curves, strict=False)
        ]

    def _score(self, network: Network, target: _Target) -> float:
        """The training loss, on windows spread evenly over the history."""
        rng = np.random.default_rng([self.seed, 3])
        j = np.arange(0, self.windows.count, max(self.windows.count // _SCORED_WINDOWS, 1))
        total = 0.0
        for first in range(0, len(j), _SCORED_AT_ONCE):
            inputs, wanted, weights = self._examples([target], j[first : first + _SCORED_AT_ONCE], rng)
            total += float((weights * (network(inputs) - wanted) ** 2).sum())
            self.progress.advance()
        return total / len(j)

    def _select(self, target: _Target, fits: Sequence[_Candidate]) -> ValueNetwork:
        if not all(np.isfinite(fit.loss) for fit in fits):
            raise CannotLearnError("value_loss_not_finite")
        best, scaling, windows = min(fits, key=lambda fit: fit.loss), target.weighting.scaling, self.windows
        grid = np.geomspace(windows.spots.min(), windows.spots.max(), _SCORED_AT_ONCE)
        outputs = best.network(scaling.inputs(grid, np.ones_like(grid) if self.spans_time else None))
        fitted = np.interp(windows.spots, grid, scaling.value_centre + scaling.value_unit * outputs)
        block, residuals = BLOCK_MATURITIES * windows.length, target.deflated - fitted
        errors = error_table(windows.spots, target.deflated, residuals, block, self._total_vol)
        self.progress.advance()
        return ValueNetwork(
            network=best.network,
            scaling=scaling,
            steps=float(windows.steps),
            spans_time=self.spans_time,
            step_volatility=windows.step_volatility,
            error_table=errors,
            diagnostics={
                "windows": windows.count,
                "paying_windows": int(np.count_nonzero(target.deflated)),
                "episodes": self.episodes,
                "shape": best.network.shape.model_dump(),
                "loss": best.loss,
                "candidates": [{"shape": fit.network.shape.model_dump(), "loss": fit.loss} for fit in fits],
            },
            loss_curves={"value": best.curve.tolist()},
        )
