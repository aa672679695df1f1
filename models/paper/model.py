"""What the paper's method stores and quotes from, in NumPy alone: a version's policy, and its value networks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.errors import Finding, ModelError
from models.log_utility import wealth_path
from models.paper.network import Network
from models.paper.policy import Policy
from models.paper.scaling import Scaling
from models.paper.settings import PaperSettings
from models.paper.windows import LEAST_GROWTH, Moves, Windows
from models.series import Floats, Series

FORMAT = 1
MAX_YEARS = 2

_PAPER_MOVES, _PAPER_STEPS = 130_000, 33
# Judgements on when to warn, which trade a missed error against a warning that is ignored.
_FEWEST_SEPARATE_WINDOWS = 1000  # a quarter of the paper's, for about twice its sampling error
_FEWEST_NEARBY_WINDOWS = 50  # within one total volatility of the spot
_SHORTEST_SHARE = 0.1  # of the horizon. Within a step or two of expiry, V(t, S) was measured several points off
# Judgements. A wider bump averages over more of the network's kinks, and blurs the true gamma.
_BUMP_DEVIATIONS, _LARGEST_BUMP = 0.75, 0.25
_ROUNDING = 1e-6

# A header's names for the fields of `Policy` and `Scaling`. These are the stored format, and the fields are not.
_POLICY_NAMES = {
    "lowest": "lowest",
    "highest": "highest",
    "log_mean": "log_mean",
    "log_std": "log_deviation",
    "leverage": "leverage",
}
_SCALING_NAMES = {
    "spot_centre": "spot_centre",
    "spot_unit": "spot_unit",
    "value_centre": "value_centre",
    "value_unit": "value_unit",
}

Tensors = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class PaperModel:
    """The learned policy, and a summary of the history that it came from. Prices are in the series' units."""

    settings: PaperSettings
    policy: Policy
    horizon_steps: int
    moves: int
    step_volatility: float
    price_quantiles: Floats
    diagnostics: dict[str, Any] = field(default_factory=dict)
    loss_curves: dict[str, list[float]] = field(default_factory=dict)

    @property
    def state(self) -> str:
        return "level"

    @property
    def max_years(self) -> int:
        return MAX_YEARS

    @property
    def uses_bars(self) -> bool:
        return False

    @property
    def closure_power(self) -> float:
        return 0.0

    def states(self, series: Series) -> Floats:
        """(len(prices), 1): the method's state is the price."""
        return series.prices[:, None]

    def policy_curve(self, series: Series) -> tuple[Floats, Floats]:
        """Spots across the series' range, and the fraction held at each."""
        spots = np.geomspace(series.prices.min(), series.prices.max(), len(self.policy.knots))
        return spots, self.policy(spots)

    def policy_path(self, series: Series) -> tuple[Floats, Floats, Floats]:
        """The fraction, wealth and kernel at each price, for an investor who starts the series with 1."""
        fraction = self.policy(series.prices)
        wealth = wealth_path(fraction, series, LEAST_GROWTH)
        return fraction, wealth, 1 / wealth

    def windows(self, series: Series, steps: float, *, rate: float, dividend_yield: float) -> Windows:
        """The series' windows of `steps`, with this policy's kernel along them."""
        moves = Moves.of(series)
        return Windows(moves, self.policy(moves.spots), steps, rate, dividend_yield)

    def shares_network(self, steps: float) -> bool:
        """Whether a European payoff of this maturity is priced by the one V(t, S), not by a V0 of its own."""
        return self.settings.value_network == "martingale" and steps <= self.horizon_steps + _ROUNDING

    def warnings(self, spot: float, steps: float) -> list[Finding]:
        """Where the history gives too little support to a quote at this spot and maturity."""
        found, length = [], max(steps, _PAPER_STEPS)
        if self.moves / length < _FEWEST_SEPARATE_WINDOWS:
            facts = {"windows": self.moves // length, "steps": length, "in_paper": _PAPER_MOVES // _PAPER_STEPS}
            found.append(Finding("few_separate_windows", facts))
        gap = spot / min(max(spot, self.policy.lowest), self.policy.highest) - 1
        if abs(gap) > _ROUNDING:
            found.append(Finding("spot_outside_windows", {"gap": gap}))
        elif not found and (nearby := self._windows_near(spot, max(steps, 1))) < _FEWEST_NEARBY_WINDOWS:
            found.append(Finding("few_windows_near_spot", {"windows": nearby}))
        if self.shares_network(steps) and 0 < steps < _SHORTEST_SHARE * self.horizon_steps:
            found.append(Finding("maturity_short_of_horizon", {"steps": steps, "horizon": self.horizon_steps}))
        return found

    def _windows_near(self, spot: float, steps: float) -> float:
        band = spot * np.exp(np.array([-1, 1]) * self.step_volatility * np.sqrt(steps))
        below, through = np.interp(band, self.price_quantiles, np.linspace(0, 1, len(self.price_quantiles)))
        return float((through - below) * self.moves / steps)

    def tensors(self) -> dict[str, NDArray[Any]]:
        return {**self.policy.network.tensors(), "price_quantiles": self.price_quantiles}

    def header(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "settings": self.settings.model_dump(mode="json"),
            "shape": self.policy.network.shape.model_dump(),
            "policy": {name: getattr(self.policy, field) for field, name in _POLICY_NAMES.items()},
            "horizon_steps": self.horizon_steps,
            "moves": self.moves,
            "step_deviation": self.step_volatility,
        }

    @classmethod
    def restore(cls, tensors: Tensors, header: Mapping[str, Any]) -> Self:
        _require_known_format(header)
        return cls(
            settings=PaperSettings.model_validate(header["settings"]),
            policy=Policy(Network.restore(tensors, header["shape"]), **_fields(header["policy"], _POLICY_NAMES)),
            horizon_steps=header["horizon_steps"],
            moves=header["moves"],
            step_volatility=header["step_deviation"],
            price_quantiles=tensors["price_quantiles"],
        )


@dataclass(frozen=True)
class ValueNetwork:
    """One payoff's V0(S) at a maturity of `steps`, or, if `spans_time`, its V(t, S) at every maturity up to that."""

    network: Network
    scaling: Scaling
    steps: float
    spans_time: bool
    step_volatility: float
    error_table: Floats
    """Two rows: spots, and the standard error of the value at each."""
    diagnostics: dict[str, Any] = field(default_factory=dict)
    loss_curves: dict[str, list[float]] = field(default_factory=dict)

    def value(self, spots: ArrayLike, steps: ArrayLike) -> Floats:
        """Present values, as the network gives them: nothing keeps them positive or free of arbitrage."""
        spot, left = np.broadcast_arrays(np.asarray(spots, dtype=float), np.asarray(steps, dtype=float))
        shortest = 0 if self.spans_time else self.steps - _ROUNDING
        if not ((shortest <= left) & (left <= self.steps + _ROUNDING)).all():
            reach = "up to" if self.spans_time else "of"
            raise ValueError(f"This network prices a maturity {reach} {self.steps:g} steps, not {left}.")
        inputs = self.scaling.inputs(spot, left / self.steps if self.spans_time else None)
        return self.scaling.value_centre + self.scaling.value_unit * self.network(inputs)

    def bump(self, steps: float) -> float:
        """The relative move of the spot for delta and gamma. The network is piecewise linear: less would see kinks."""
        return min(_BUMP_DEVIATIONS * self.step_volatility * max(steps, 1) ** 0.5, _LARGEST_BUMP)

    def standard_error(self, spots: ArrayLike) -> Floats:
        """Of the value at `self.steps`, from the history's being finite. NaN where too few windows tell."""
        known, errors = self.error_table
        return np.asarray(np.interp(np.asarray(spots, dtype=float), known, errors, left=np.nan, right=np.nan))

    def tensors(self) -> dict[str, NDArray[Any]]:
        return {**self.network.tensors(), "error_table": self.error_table}

    def header(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "shape": self.network.shape.model_dump(),
            "scaling": {name: getattr(self.scaling, field) for field, name in _SCALING_NAMES.items()},
            "steps": self.steps,
            "spans_time": self.spans_time,
            "step_deviation": self.step_volatility,
        }

    @classmethod
    def restore(cls, tensors: Tensors, header: Mapping[str, Any]) -> Self:
        _require_known_format(header)
        return cls(
            network=Network.restore(tensors, header["shape"]),
            scaling=Scaling(**_fields(header["scaling"], _SCALING_NAMES)),
            steps=header["steps"],
            spans_time=header["spans_time"],
            step_volatility=header["step_deviation"],
            error_table=tensors["error_table"],
        )


def _fields(stored: Mapping[str, float], names: dict[str, str]) -> dict[str, float]:
    return {field: stored[name] for field, name in names.items()}


def _require_known_format(header: Mapping[str, Any]) -> None:
    if header["format"] != FORMAT:
        raise ModelError("newer_paper_format", stored=header["format"], known=FORMAT)
