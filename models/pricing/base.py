"""What a pricer is given, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from models.errors import Finding, ModelError
from models.market import Expiry, Market, Shift
from models.payoffs.base import Figures
from models.pricing.greeks import Greeks
from models.pricing.hedging.risk import Charges, HedgeRisk
from models.pricing.trade import Trade
from models.pricing.vanillas import VanillaGrid, VanillaResults
from models.series import Floats, Series

Json = dict[str, Any]
Engine = Literal["network", "simulation"]
M = TypeVar("M")
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class TrainedModel(Generic[M]):
    """What a method learned, and the series that it learned it from. Those prices set the model's units."""

    method: str
    learned: M
    series: Series
    seed: int = 0

    @cached_property
    def step_volatility(self) -> float:
        """A rough size of one move, for spacing strikes and bumps."""
        return float(np.sqrt(np.sum(np.diff(np.log(self.series.prices)) ** 2) / self.series.spans.sum()))


class Networks(Protocol):
    """The networks that have been trained on request. Gives None for a key that has none yet."""

    def __call__(self, key: Json, restore: Callable[[dict[str, Any], Json], T]) -> T | None: ...


@dataclass(frozen=True)
class Model(Generic[M]):
    """A trained model, brought up to the last close before the valuation."""

    trained: TrainedModel[M]
    state: Floats
    close: float
    units: float = 1.0
    """What a traded price is multiplied by to be in the model's units."""
    hold_state: bool = False
    """Whether the move from the close to the spot is kept out of the volatility state."""
    networks: Networks = lambda key, restore: None


class Options(NamedTuple):
    engine: Engine | Literal["auto"] = "auto"
    paths: int | None = None
    tick: Callable[[], None] = lambda: None
    """Called between the pieces of a simulation. It may wait, or raise to stop the work."""
    charges: Charges | None = None
    """For a two-way quote."""
    greeks: bool = True
    """If not, a simulation may give NaN for them and for the interval, at a third of the work."""
    shifts: tuple[Shift, ...] = ()
    """Scenarios, which a simulation values on the paths that it has drawn anyway."""


@dataclass(frozen=True)
class PricingResult:
    """For one unit of a trade. NaN stands for a figure that the method cannot give."""

    price: float
    greeks: Greeks[float]
    interval: tuple[float, float]
    """At 90%, for the error that comes from a finite history."""
    error: float
    """The likely gap to an endless simulation of the same model."""
    figures: Figures = field(default_factory=dict)
    warnings: tuple[Finding, ...] = ()
    """About this trade."""
    common_warnings: tuple[Finding, ...] = ()
    """About all that were priced with it."""
    note: Finding | None = None
    """Why a vanilla has no implied volatility."""
    engine: Engine = "network"
    hedging: HedgeRisk[float] | None = None
    """For a two-way quote, if a network knows it."""
    shifted: dict[Shift, float] = field(default_factory=dict)
    """The price under as many of `Options.shifts` as came cheaply."""


class StoredNetwork(NamedTuple):
    tensors: dict[str, Any]
    header: Json
    diagnostics: Json


class DeclinedError(ModelError):
    """A trade that this engine cannot serve, though another may."""


class NetworksMissingError(Exception):
    """The networks to train first. Each of `specs` holds a key as `terms`, and what else its training needs."""

    def __init__(self, specs: list[Json]) -> None:
        super().__init__(specs)
        self.specs = specs


Result = PricingResult | ModelError | NetworksMissingError
"""A trade that fails gives its error as its result, and the others are still priced."""


def attempt(price: Callable[[Trade], PricingResult], trade: Trade) -> Result:
    try:
        return price(trade)
    except (ModelError, NetworksMissingError) as error:
        return error


class Pricer(ABC, Generic[M]):
    """One engine of one method, in one market."""

    def __init__(self, model: Model[M], market: Market, options: Options) -> None:
        self.model, self.market, self.options = model, market, options

    def usual_maturities(self) -> list[str]:
        return ["1m", "3m", "6m", "1y"]

    @abstractmethod
    def price(self, trades: Sequence[Trade]) -> list[Result]:
        """Trades other than vanillas, whose value is still uncertain."""

    @abstractmethod
    def price_vanillas(self, grid: VanillaGrid) -> VanillaResults:
        """Calls and puts, as arrays. Its warnings include those of `warnings`."""

    def hedge_vanillas(self, grid: VanillaGrid, results: VanillaResults) -> HedgeRisk[Floats]:
        """What Black's delta leaves of each. A method that quotes two sides overrides it."""
        raise ModelError("method_lacks_two_way", method=self.model.trained.method)

    @abstractmethod
    def warnings(self, expiries: Sequence[Expiry]) -> list[Finding]:
        """Where this market and these expiries lie beyond what the model learned."""
