"""Finding the stored networks that a quote by the paper's method needs, and asking for those that are missing."""

from sqlalchemy import Connection

from app.errors import Json, RefusalError, shown
from app.quoting.library import Library
from app.quoting.maturities import Term
from app.quoting.pending import StartJobError
from app.quoting.valuation import Valuation, network_loader
from app.store.networks import key_of
from models.paper.model import PaperModel, ValueNetwork

PAPER_NETWORKS = "paper_networks"
MAX_NEW_NETWORKS = 100


def network_terms(model: PaperModel, valuation: Valuation, term: Term, payoff: Json, *, european: bool) -> Json:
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
    load = network_loader(connection, library, valuation, ValueNetwork.restore)
    found = [load(terms) for terms in wanted]
    missing = {key_of(terms): terms for terms, network in zip(wanted, found, strict=True) if network is None}
    if len(missing) > MAX_NEW_NETWORKS:
        raise RefusalError(
            "too_many_networks",
            f"method=paper trains a network for each payoff and maturity. This request needs {len(missing)} new "
            f"ones, and one may start {MAX_NEW_NETWORKS}. Ask for fewer at a time.",
        )
    if missing:
        request = {"version": valuation.book.version.number, "networks": [missing[key] for key in sorted(missing)]}
        raise StartJobError(valuation.underlying, PAPER_NETWORKS, request)
    return [network for network in found if network is not None]
