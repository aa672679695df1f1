"""The units that a value network works in, and how much each window counts in its loss.

    weight(S) = 1 / ((variance(S) / variance(focus) + _VARIANCE_FLOOR) (1 + (input(S) / _TAPER)^2))

The minimiser of equation (13) is the same for any distribution omega of the windows' first prices, so a weight that
depends on that price alone changes only how well a finite history is used. Without one, the noise of windows deep in
the money drowns the small prices out of it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from models.series import Floats

# Judgements. `benchmarks.paper` measures their joint result.
_BINS, _FEWEST_IN_BIN, _SMOOTHING_BINS = 128, 10, 3.0  # finer follows the variance more closely, and its noise too
_WIDEST_SPOT_UNIT = 0.5  # of the focus. The unit is otherwise one total volatility, over which a price bends
_VALUE_DEVIATIONS = 2.0  # of the targets in a unit of output, which keeps outputs of order 1
_LEAST_FOCUS_VARIANCE = 0.01  # of the mean variance, for a focus where hardly any window pays
_VARIANCE_FLOOR = 0.05  # no window counts over 20 times as much as one at the focus
_TAPER = 3.0  # inputs beyond this would dominate the gradient through their mere size


@dataclass(frozen=True)
class Scaling:
    """The network reads (spot - spot_centre) / spot_unit, and writes (value - value_centre) / value_unit."""

    spot_centre: float
    spot_unit: float
    value_centre: float
    value_unit: float

    def inputs(self, spots: Floats, time_left: Floats | None = None) -> Floats:
        """`time_left` is a share of the horizon. It enters by its root, in which a price is nearly linear."""
        price = (spots - self.spot_centre) / self.spot_unit
        return price[..., None] if time_left is None else np.stack([price, 2 * np.sqrt(time_left) - 1], axis=-1)


class SpotBins:
    """The windows, sorted by their first price into bins that hold equally many."""

    def __init__(self, spots: Floats) -> None:
        size = min(_BINS, len(spots) // _FEWEST_IN_BIN)
        self._bin = np.empty(len(spots), dtype=np.int64)
        self._bin[np.argsort(spots, kind="stable")] = np.arange(len(spots)) * size // len(spots)
        self._counts = np.bincount(self._bin)
        self.spots = self.mean(spots)

    def mean(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._bin, values) / self._counts)

    def variance(self, values: Floats) -> Floats:
        within = self.mean((values - self.mean(values)[self._bin]) ** 2)
        order = np.arange(len(within))
        bell = np.exp(-0.5 * ((order[:, None] - order) / _SMOOTHING_BINS) ** 2)
        return np.asarray((bell * within).sum(1) / bell.sum(1))


@dataclass(frozen=True)
class Weighting:
    """Weights that average 1: the inverse of the targets' variance near each spot, fading far from the focus."""

    scaling: Scaling
    bin_spots: Floats
    bin_weights: Floats

    @classmethod
    def fit(cls, bins: SpotBins, targets: Floats, focus: float, total_vol: float) -> Self:
        """`targets` is (J,), and `total_vol` is that of a window."""
        centre = float(np.clip(focus, bins.spots[0], bins.spots[-1]))
        spot_unit = min(total_vol, _WIDEST_SPOT_UNIT) * centre
        variance = bins.variance(targets)
        typical = max(float(np.interp(centre, bins.spots, variance)), _LEAST_FOCUS_VARIANCE * float(variance.mean()))
        weights = 1 / (variance / (typical or 1) + _VARIANCE_FLOOR)
        weights /= weights.mean()
        scaling = Scaling(
            centre,
            spot_unit,
            float(np.average(bins.mean(targets), weights=weights * _fade((bins.spots - centre) / spot_unit))),
            _VALUE_DEVIATIONS * typical**0.5,
        )
        return cls(scaling, bins.spots, weights)

    def weights(self, spots: Floats) -> Floats:
        return np.interp(spots, self.bin_spots, self.bin_weights) * _fade(self.scaling.inputs(spots)[..., 0])


def _fade(inputs: Floats) -> Floats:
    return 1 / (1 + (inputs / _TAPER) ** 2)
