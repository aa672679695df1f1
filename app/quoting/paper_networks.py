"""Finding the stored networks that a quote by the paper's method needs, and asking for those that are missing."""

from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.calendars.maturities import Expiry
from app.errors import Json, RefusalError, shown
from app.quoting.library import Library
from app.quoting.pending import StartJobError
from app.quoting.valuation import Valuation, network_loader
from app.store.artefacts import Tensors
from app.store.networks import key_of
from models.paper.model import PaperModel, ValueNetwork
from models.paper.settings import Role
from models.series import Floats

PAPER_NETWORKS = "paper_networks"
MAX_NEW_NETWORKS = 100
MAX_NEW_WORK = 8e12
"""In the units of `PaperSettings.work`: a call and a put of the largest size, or some ten minutes of one core."""


class Checked(NamedTuple):
    """A network, with two rows: spots, and its gap at each to the plain mean of the windows that start nearby."""

    network: ValueNetwork
    gaps: Floats

    @classmethod
    def restore(cls, tensors: Tensors, header: Json) -> "Checked":
        return cls(ValueNetwork.restore(tensors, header), tensors["gaps"])

    def gap(self, spot: float) -> float:
        return float(np.interp(spot, *self.gaps))


def network_terms(model: PaperModel, valuation: Valuation, term: Expiry, payoff: Json, *, european: bool) -> Json:
    """What names a network. Prices in `payoff` are in the model's units, so it outlives a rescaled history."""
    if european and model.settings.value_network == "martingale":
        if not model.shares_network(term.steps):
            raise RefusalError(
                "beyond_horizon",
                f"The maturity {shown(term.maturity)} is {term.steps:.4g} steps away, and this version's V(t, S) "
                f"reaches {model.horizon_steps}. Train a version with a longer paper.horizon.",
            )
        steps, stretch = float(model.horizon_steps), 1.0
    else:
        # Windows know only steps, so rates are stretched until they give the quote's own forward and discount.
        steps, stretch = term.steps, term.years * valuation.book.version.trained.steps_per_year / term.steps
    figures = {"steps": steps, "rate": valuation.rate * stretch, "dividend_yield": valuation.dividend_yield * stretch}
    return {"payoff": payoff, **{name: round(value, 10) + 0.0 for name, value in figures.items()}}


def stored_networks(
    connection: Connection, library: Library, valuation: Valuation, wanted: list[Json]
) -> list[ValueNetwork]:
    return [each.network for each in checked_networks(connection, library, valuation, wanted, MAX_NEW_NETWORKS)]


def checked_networks(
    connection: Connection, library: Library, valuation: Valuation, wanted: list[Json], most_new: int
) -> list[Checked]:
    load = network_loader(connection, library, valuation, Checked.restore)
    found = [load(terms) for terms in wanted]
    missing = {key_of(terms): terms for terms, network in zip(wanted, found, strict=True) if network is None}
    if missing:
        _require_affordable(valuation, list(missing.values()), most_new)
        request = {"version": valuation.book.version.number, "networks": [missing[key] for key in sorted(missing)]}
        raise StartJobError(valuation.underlying, PAPER_NETWORKS, request)
    return [network for network in found if network is not None]


def _require_affordable(valuation: Valuation, missing: list[Json], most: int) -> None:
    """The count bounds a request for small networks, and the work one for large."""
    model = valuation.book.version.model
    assert isinstance(model, PaperModel)
    windows = len(valuation.book.version.learned)
    work = sum(model.settings.work(_role(terms), windows) for terms in missing)
    allowed = min(most, int(len(missing) * MAX_NEW_WORK / work))
    if len(missing) > allowed:
        raise RefusalError(
            "too_many_networks",
            f"method=paper trains a network for each payoff and maturity. This request needs {len(missing)} new "
            f"ones, and one may start {allowed} of this version's size. Ask for fewer at a time.",
        )


def _role(terms: Json) -> Role:
    role: Role = terms["payoff"]["type"] if terms["payoff"]["kind"] == "vanilla" and "decay" not in terms else "value"
    return role
