"""Finding the stored networks that path-dependent deals need under a spliced version, and asking for missing ones."""

import math
import weakref
from typing import Any

from sqlalchemy import Connection

from app.errors import Json, RefusalError
from app.quoting.book import Version
from app.quoting.contracts.deals import Deal, naming
from app.quoting.library import Library
from app.quoting.pending import StartJobError
from app.quoting.valuation import Valuation, network_loader
from app.store.networks import key_of
from models.contracts.domain import Atlas, Domain
from models.contracts.network import ContractNetwork
from models.contracts.terms import MOST_STEPS, Terms, horizon_of, unit_of, window
from models.payoffs.base import Position
from models.payoffs.kinds.american import American
from models.series import Floats
from models.spliced.model import SplicedModel

CONTRACT_NETWORKS = "contract_networks"

_ONE_CLOSE = 1.05
_atlases: dict[int, Atlas] = {}


def needs_network(position: Position) -> bool:
    """With one close left, any claim is European."""
    if position.claim is None or position.claim.EUROPEAN:
        return False
    return position.steps > _ONE_CLOSE or position.schedule.first > 0


def atlas_of(version: Version) -> Atlas:
    """Kept for as long as the version is in memory."""
    assert isinstance(version.model, SplicedModel)
    if id(version) not in _atlases:
        _atlases[id(version)] = Atlas(version.model.dynamics, version.series)
        weakref.finalize(version, _atlases.pop, id(version), None)
    return _atlases[id(version)]


def carry_per_step(valuation: Valuation, deal: Deal) -> float:
    """That which gives the quote's own forward."""
    return valuation.carry * deal.term.years / max(deal.position.steps, deal.term.steps)


def contract_networks(
    connection: Connection, library: Library, valuation: Valuation, deals: list[Deal], at_close: Floats, state: Floats
) -> dict[int, ContractNetwork]:
    """By the deal's index. `state` is the one at the spot, where a new network is checked."""
    deals = [deal for deal in deals if needs_network(deal.position)]
    if not deals:
        return {}
    version = valuation.book.version
    atlas, load = atlas_of(version), network_loader(connection, library, valuation, ContractNetwork.restore)
    place = atlas.place(at_close, math.log(valuation.spot / valuation.close), valuation.request.hold_state)
    found: dict[int, ContractNetwork] = {}
    missing: dict[str, Json] = {}
    for deal in deals:
        with naming(deal.index):
            terms = _terms(valuation, deal, atlas, place).as_json()
        if (network := load(terms)) is None:
            lesson = {"terms": terms, "steps": deal.position.steps, "carry": carry_per_step(valuation, deal)}
            missing.setdefault(key_of(terms), lesson)
        else:
            found[deal.index] = network
    if missing:
        request = {"version": version.number, "state": state.tolist(), "lessons": [missing[k] for k in sorted(missing)]}
        raise StartJobError(valuation.underlying, CONTRACT_NETWORKS, request)
    return found


def _terms(valuation: Valuation, deal: Deal, atlas: Atlas, place: dict[str, Any]) -> Terms:
    position, claim = deal.position, deal.position.claim
    assert claim is not None
    times = window(position.steps, position.schedule.first) if position.steps <= MOST_STEPS else None
    if times is None or times[-1] > MOST_STEPS:
        raise RefusalError(
            "bad_maturity",
            f"It spans {position.steps:.0f} steps, and a payoff that depends on the path may span about {MOST_STEPS}. "
            "Shorten it, or use a history of daily closes.",
        )
    horizon = horizon_of(times[-1])
    domain = Domain(horizon, atlas.carry_band(horizon, valuation.carry, carry_per_step(valuation, deal)), **place)
    yields = (valuation.rate, valuation.dividend_yield) if isinstance(claim, American) else None
    return Terms(claim.scaled(1 / unit_of(claim, valuation.spot)), times, position.schedule, domain, yields)
