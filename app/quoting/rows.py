"""A grid and its marks as the rows of an answer, with the figures that follow from implied volatility."""

import math
from itertools import product

import numpy as np
from scipy.special import ndtr

from app.errors import Json
from app.quoting.grid import Grid, Marks, settled
from app.quoting.maturities import Term
from models import black


def term_fields(term: Term, forward: float, discount_factor: float) -> Json:
    return {
        "maturity": term.maturity,
        "expiry": term.expiry and term.expiry.isoformat(),
        "steps": term.steps,
        "years": term.years,
        "forward": forward,
        "discount_factor": discount_factor,
    }


def vanilla_rows(grid: Grid, marks: Marks, spot: float) -> list[Json]:
    greeks, deviation = settled(grid, spot, marks.greeks), marks.deviation
    root_years = np.sqrt([term.years or math.nan for term in grid.terms])[:, None, None]
    moneyness, scale = grid.strikes / grid.forwards, grid.discounts * grid.forwards
    d1 = deviation / 2 - np.log(moneyness) / deviation
    density = scale * black.density(d1)
    vol = deviation / root_years
    columns = [grid.signs, grid.strikes, *greeks, vol, density * root_years / 100]
    columns += [grid.signs * scale / spot * ndtr(grid.signs * d1), density / (spot * spot * deviation)]
    low, high = scale * black.otm_value(moneyness, marks.band)
    # About the price itself, which rounding or a network that breaks parity keeps from being Black's exactly.
    rest = greeks.price - scale * black.otm_value(moneyness, deviation)
    columns += [np.minimum(low + rest, greeks.price), np.maximum(high + rest, greeks.price), *(marks.band / root_years)]
    table = np.empty((len(columns), *grid.signs.shape))
    for number, column in enumerate(columns):
        table[number] = column

    per_term = zip(grid.terms, grid.forwards.ravel().tolist(), grid.discounts.ravel().tolist(), strict=True)
    shared = [term_fields(*each) for each in per_term]
    indices = product(*map(range, grid.signs.shape))
    return [
        _row(shared[index[0]], marks.notes.get(index), *figures)
        for index, figures in zip(indices, table.reshape(len(columns), -1).T.tolist(), strict=True)
    ]


def _row(term: Json, note: str | None, *figures: float) -> Json:
    sign, strike, price, delta, gamma, theta, vol, vega, bs_delta, bs_gamma, cheap, dear, low, high = figures
    exists, bounded = not math.isnan(vol), not math.isnan(low + high)
    certain = [price, price] if not exists and note is None else None
    return {
        "type": "call" if sign > 0 else "put",
        "strike": strike,
        **term,
        "price": price,
        "implied_vol": vol if exists else None,
        "implied_vol_note": None if exists else note or _why_none(term),
        "price_interval": [cheap, dear] if bounded else certain,
        "implied_vol_interval": [low, high] if bounded else None,
        "delta": delta,
        "gamma": gamma,
        "theta": None if math.isnan(theta) else theta,
        "vega": vega if exists else None,
        "bs_delta": bs_delta if exists else None,
        "bs_gamma": bs_gamma if exists else None,
    }


def _why_none(term: Json) -> str:
    if not term["steps"]:
        return "No step is left before expiry, so the price is the intrinsic value."
    return "The price lies on a no-arbitrage bound to machine precision, so no volatility can be read from it."
