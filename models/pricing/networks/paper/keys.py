"""What names a network of the paper's method, and finding those that a quote needs. The names are stored."""

from typing import Any, NamedTuple

import numpy as np

from models.errors import CannotLearnError, ModelError
from models.market import Expiry, Market
from models.paper.model import PaperModel, ValueNetwork
from models.paper.settings import Role
from models.paper.windows import FEWEST_WINDOWS, Moves, whole_steps
from models.pricing.base import DeclinedError, Json, Model, NetworksMissingError
from models.series import Floats

_MOST_WORK = 8e12
"""In the units of `PaperSettings.work`: a call and a put of the largest size, or some ten minutes of one core."""


class Checked(NamedTuple):
    """A network, with two rows: spots, and its gap at each to the plain mean of the windows that start nearby."""

    network: ValueNetwork
    gaps: Floats

    @classmethod
    def restore(cls, tensors: dict[str, Any], header: Json) -> "Checked":
        return cls(ValueNetwork.restore(tensors, header), tensors["gaps"])

    def gap(self, spot: float) -> float:
        return float(np.interp(spot, *self.gaps))


def network_key(model: Model[PaperModel], market: Market, expiry: Expiry, payoff: Json, *, european: bool) -> Json:
    """Prices in `payoff` are in the model's units, so the network outlives a rescaled history."""
    learned = model.trained.learned
    if european and learned.settings.value_network == "martingale":
        if not learned.shares_network(expiry.steps):
            raise DeclinedError(
                "beyond_paper_horizon", maturity=expiry.maturity, steps=expiry.steps, horizon=learned.horizon_steps
            )
        steps, stretch = float(learned.horizon_steps), 1.0
    else:
        # Windows know only steps, so rates are stretched until they give the quote's own forward and discount.
        steps, stretch = expiry.steps, expiry.years * model.trained.series.steps_per_year / expiry.steps
    if (length := whole_steps(steps)) > (learned.moves - FEWEST_WINDOWS) / 2:
        try:
            Moves.of(model.trained.series).count_windows(length, "maturity")
        except CannotLearnError as error:
            raise DeclinedError("kind_outlasts_windows", kind=payoff["kind"], **error.facts) from None
    rate, dividend_yield = (each * stretch for each in market.rates.through(expiry.years))
    figures = {"steps": steps, "rate": rate, "dividend_yield": dividend_yield}
    return {"payoff": payoff, **{name: round(value, 10) + 0.0 for name, value in figures.items()}}


def stored(model: Model[PaperModel], keys: list[Json]) -> list[Checked]:
    found = [model.networks(key, Checked.restore) for key in keys]
    if missing := [{"terms": key} for key, network in zip(keys, found, strict=True) if network is None]:
        raise NetworksMissingError(missing)
    return [network for network in found if network is not None]


def paper_request(model: Model[PaperModel], market: Market, specs: list[Json], most: int) -> Json:
    """The count bounds a request for small networks, and the work one for large."""
    keys, windows = [spec["terms"] for spec in specs], len(model.trained.series.prices)
    work = sum(model.trained.learned.settings.work(_role(key), windows) for key in keys)
    if len(keys) > (allowed := min(most, int(len(keys) * _MOST_WORK / work))):
        raise ModelError("too_many_paper_networks", needed=len(keys), allowed=allowed)
    return {"networks": keys}


def _role(key: Json) -> Role:
    role: Role = key["payoff"]["type"] if key["payoff"]["kind"] == "vanilla" and "decay" not in key else "value"
    return role
