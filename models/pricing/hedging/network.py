"""The network that gives a vanilla's `HedgeRisk`, in NumPy alone. One serves every strike, maturity and market.

Rates and dividends do not enter, since all is counted in the forward. Its outputs are multiples of sizes that Black's
model gives, with k = strike / forward, v the total volatility and z = log(k) / v:

    deviation ~ v sqrt(k) exp(-z^2 / 4)        quantiles, turnover ~ sqrt(k) exp(-z^2 / 2)

So it has only slow changes to learn, and past the strikes that it has seen its multiples can stay as they are.
"""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from models.errors import ModelError
from models.pricing.hedging.risk import HedgeRisk
from models.pricing.networks.network import Trunk
from models.series import Floats

FORMAT, KEY = 1, {"hedge": "black_delta"}
FARTHEST = 3.2
"""Format: the z beyond which too few paths pay to learn from."""
MOST_STRETCH = 0.7
"""Format: the log of the largest factor on every move that it has learned, as `vol` and `vol_shift` apply one."""
DEVIATION, WIDTH, CENTRE, INNER, CLOSING = OUTPUTS = range(5)
"""The logs of the deviation and of the interval's width, the interval's centre in widths, the log of the turnover
between opening and closing, and what closing the call's hedge trades beyond opening it."""
_STORED = "centre", "spread", "first", "second", "out"


def life_inputs(
    steps: Floats, ordinary_vols: Floats, events: Sequence[Floats], sigmas: Floats, features: Floats
) -> Floats:
    """(lives, inputs): what the network reads of each start and maturity.

    `ordinary_vols` are V0's total volatilities at the forward without events, and `sigmas` the scales of the next move.
    Each of `events` is (2, n): their variances, and the shares of the life that have passed when they fall.
    """
    closes, summaries = np.maximum(steps, 1), np.zeros((len(steps), 3))
    for summary, (variances, times), ordinary, count in zip(summaries, events, ordinary_vols, closes, strict=True):
        if len(variances):
            shares = variances / (variances.sum() + ordinary**2)
            # A move costs a hedger its square times gamma, whose mean square grows as expiry nears.
            gamma_squares = (1 - times**2 + 1 / count) ** -0.5
            summary[:] = shares.sum(), np.sqrt(shares**2 @ gamma_squares), shares @ (times - 0.5)
    ordinary_share = 1 - summaries[:, 0]
    unusual = ordinary_share * np.log(sigmas * np.sqrt(steps * ordinary_share + 1e-9) / (ordinary_vols + 1e-9)).clip(
        -2, 2
    )
    return np.column_stack([np.log(closes) / 3, closes**-0.5, unusual, summaries, features[:, :2]])


class Vanillas(NamedTuple):
    """Arrays are (lives, strikes), or (lives, 1)."""

    steps: Floats
    moneyness: Floats
    total_vols: Floats

    @property
    def distances(self) -> Floats:
        return np.asarray(np.log(self.moneyness) / self.total_vols)

    @property
    def opening_deltas(self) -> Floats:
        return np.asarray(ndtr(self.total_vols / 2 - self.distances))

    def inputs(self, lives: Floats) -> Floats:
        """(lives x strikes, inputs)"""
        z = self.distances.clip(-FARTHEST, FARTHEST).ravel()
        return np.column_stack([lives.repeat(len(z) // len(lives), axis=0), z, z * z, np.tanh(self.total_vols).ravel()])

    def sizes(self) -> Floats:
        """What each of the `OUTPUTS` is a multiple of."""
        root, vols = np.exp(-(self.distances**2) / 4), self.total_vols
        density = np.sqrt(self.moneyness) * root * root
        inner = density * np.sqrt(np.maximum(self.steps - 1, 0))
        return np.array([vols * np.sqrt(self.moneyness) * root, vols * density, vols * density, inner, density])


@dataclass(frozen=True)
class HedgeNetwork:
    trunk: Trunk

    def risks(self, lives: Floats, vanillas: Vanillas, is_put: NDArray[np.bool_]) -> HedgeRisk[Floats]:
        """(lives, strikes, sides), undiscounted and over the forward. `is_put` broadcasts against that."""
        outputs = self.trunk(vanillas.inputs(lives)).T.reshape(len(OUTPUTS), *vanillas.moneyness.shape)
        deviation, width, _, inner, _ = (np.exp(outputs) * (sizes := vanillas.sizes()))[..., None]
        centre, opening = outputs[CENTRE, ..., None] * width, vanillas.opening_deltas[..., None]
        closing = np.clip(opening + (outputs * sizes)[CLOSING, ..., None], 0, 1)
        turnover = inner + np.abs(opening - is_put) + np.abs(closing - is_put)
        return HedgeRisk(*np.broadcast_arrays(deviation, centre - width / 2, centre + width / 2, turnover))

    def tensors(self) -> dict[str, Floats]:
        return dict(zip(_STORED, astuple(self.trunk), strict=True))

    def header(self) -> dict[str, Any]:
        return {"format": FORMAT}

    @classmethod
    def restore(cls, tensors: Mapping[str, Floats], header: Mapping[str, Any]) -> Self:
        if header["format"] > FORMAT:
            raise ModelError("newer_network_format", stored=header["format"], known=FORMAT)
        return cls(Trunk(*(tensors[name] for name in _STORED)))
