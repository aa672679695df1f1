"""The `HedgeRisk` of a grid of vanillas, from a version's hedging network."""

from collections.abc import Sequence

import numpy as np

from models.market import Market
from models.pricing.base import DeclinedError, Model, NetworksMissingError
from models.pricing.hedging.network import KEY, MOST_STRETCH, HedgeNetwork, Vanillas, life_inputs
from models.pricing.hedging.risk import HedgeRisk
from models.pricing.surface import at_the_forward, marked_stretches
from models.pricing.vanillas import VanillaGrid
from models.series import Floats
from models.spliced.model import SplicedModel


def network_risks(
    model: Model[SplicedModel], market: Market, state: Floats, grid: VanillaGrid, total_vols: Floats
) -> HedgeRisk[Floats]:
    if (network := model.networks(KEY, HedgeNetwork.restore)) is None:
        raise NetworksMissingError([{"terms": KEY}])
    learned, expiries = model.trained.learned, grid.expiries
    years, ordinary = np.array([(each.years, market.ordinary_steps(each)) for each in expiries]).T
    events = [
        np.reshape(
            [(each.variance, min(each.steps[0] / expiry.steps, 1)) for each in market.events_until(expiry)], (-1, 2)
        ).T
        for expiry in expiries
    ]
    if market.marks_volatility:
        variances = np.array([own[0].sum() for own in events])
        law = learned.law(state[None], ordinary[None], market.rates.growth(years)[None], variances**0.5)
        if np.abs(np.log(marked_stretches(law, years, market))).max() > MOST_STRETCH:
            raise DeclinedError("mark_beyond_hedging")
    return risks_ahead(network, learned, state, grid, total_vols, ordinary, market.rates.growth(years), events)


def risks_ahead(
    network: HedgeNetwork,
    learned: SplicedModel,
    state: Floats,
    grid: VanillaGrid,
    total_vols: Floats,
    ordinary: Floats,
    growth: Floats,
    events: Sequence[Floats],
) -> HedgeRisk[Floats]:
    """Each expiry has its `ordinary` steps, its forward's `growth`, and its `events` as `life_inputs` takes them.

    An option with no implied volatility has no time value, so it is hedged once, with all or nothing.
    """
    features, sigmas = learned.dynamics.features(state[None]), learned.dynamics.sigma(state[None])
    law = learned.law_of_features(features, np.minimum(ordinary, learned.max_steps)[None], growth[None])
    steps = np.minimum([each.steps for each in grid.expiries], learned.max_steps)
    lives = life_inputs(steps, at_the_forward(law), events, sigmas, features.repeat(len(steps), axis=0))
    known, moneyness = ~np.isnan(total_vols), grid.strikes / grid.forwards
    vanillas = Vanillas(steps[:, None], moneyness[..., 0], np.where(known, total_vols, 1.0)[..., 0])
    risks, scale = network.risks(lives, vanillas, grid.signs < 0), grid.discounts * grid.forwards
    static = 2.0 * (grid.signs * (1 - moneyness) > 0) * (steps > 0)[:, None, None]
    others: tuple[Floats | float, ...] = 0, 0, 0, static
    return HedgeRisk(*(scale * np.where(known, each, other) for each, other in zip(risks, others, strict=True)))
