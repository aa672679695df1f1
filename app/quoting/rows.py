"""A grid and its marks as the rows of an answer, with the figures that follow from implied volatility."""

import math

import numpy as np
from scipy.special import ndtr

from app.calendars.maturities import Expiry
from app.errors import Json
from app.quoting.grid import Grid, Marks, settled
from models.numerics import black
from models.series import Floats

_DIGITS = 12
_EXPIRED = "No step is left before expiry, so the price is the intrinsic value."
_ON_A_BOUND = "The price lies on a no-arbitrage bound to machine precision, so no volatility can be read from it."
_UNFILLED = dict.fromkeys(
    (
        "price",
        "implied_vol",
        "implied_vol_note",
        "price_interval",
        "implied_vol_interval",
        "delta",
        "gamma",
        "theta",
        "vega",
        "bs_delta",
        "bs_gamma",
    )
)


def term_fields(term: Expiry, forward: float, discount_factor: float) -> Json:
    return {
        "maturity": term.maturity,
        "expiry": term.expiry and term.expiry.isoformat(),
        "steps": term.steps,
        "years": term.years,
        "forward": forward,
        "discount_factor": discount_factor,
    }


def vanilla_rows(grid: Grid, marks: Marks, spot: float) -> list[Json]:
    table = _table(grid, marks, spot)
    per_term = zip(grid.terms, grid.forwards.ravel().tolist(), grid.discounts.ravel().tolist(), strict=True)
    rows = []
    for each, block in zip(per_term, table.reshape(len(table), len(grid.terms), -1).swapaxes(0, 1), strict=True):
        # Copying a row that already has every key is the quickest way to make one.
        blank = {"type": None, "strike": None, **term_fields(*each), **_UNFILLED}
        for sign, strike, price, vol, cheap, dear, low, high, delta, gamma, theta, vega, bs_delta, bs_gamma in zip(
            *block.tolist(), strict=True
        ):
            row = blank.copy()
            row["type"], row["strike"], row["price"] = "call" if sign > 0 else "put", strike, price
            row["implied_vol"], row["price_interval"], row["implied_vol_interval"] = vol, (cheap, dear), (low, high)
            row["delta"], row["gamma"], row["theta"] = delta, gamma, theta
            row["vega"], row["bs_delta"], row["bs_gamma"] = vega, bs_delta, bs_gamma
            rows.append(row)
    if (unknown := np.isnan(table)).any():
        for number in np.flatnonzero(unknown.any(axis=0)).tolist():
            index = tuple(map(int, np.unravel_index(number, grid.signs.shape)))
            _explain_gaps(rows[number], marks.notes.get(index))
    return rows


def _table(grid: Grid, marks: Marks, spot: float) -> Floats:
    """One grid for each figure of a row, with NaN where it has none."""
    (price, *greeks), deviation = settled(grid, spot, marks.greeks), marks.deviation
    root_years = np.sqrt([term.years or math.nan for term in grid.terms])[:, None, None]
    moneyness, scale = grid.strikes / grid.forwards, grid.discounts * grid.forwards
    deviations = np.concatenate([deviation[None], marks.band])
    middle, *ends = scale * black.otm_value(moneyness, deviations)
    vol, *vols = deviations / root_years
    d1 = deviation / 2 - np.log(moneyness) / deviation
    density = scale * black.density(d1)
    textbook = (
        density * root_years / 100,
        grid.signs * scale / spot * ndtr(grid.signs * d1),
        density / (spot * spot * deviation),
    )
    # About the price itself, which rounding or a network that breaks parity keeps from being Black's exactly.
    prices = (price + (end - middle) for end in ends)
    columns = grid.signs, grid.strikes, price, vol, *prices, *vols, *greeks, *textbook
    table = np.empty((len(columns), *grid.signs.shape))
    for number, column in enumerate(columns):
        table[number] = column
    table[4:] = _shortened(table[4:])
    table[4], table[5] = np.minimum(table[4], price), np.maximum(table[5], price)
    return table


def _shortened(figures: Floats) -> Floats:
    """Intervals and Greeks mean nothing past these digits, and a client parses short numbers much faster."""
    power = 10.0 ** (_DIGITS - np.ceil(np.log10(np.abs(figures) + 1e-290)))
    return np.asarray(np.rint(figures * power) / power)


def _explain_gaps(row: Json, note: str | None) -> None:
    exists = not math.isnan(row["implied_vol"])
    row.update({name: None for name, value in row.items() if isinstance(value, float) and math.isnan(value)})
    if math.isnan(sum(row["implied_vol_interval"])):
        # A price with no time value is its own interval.
        row["price_interval"] = None if exists or note else (row["price"], row["price"])
        row["implied_vol_interval"] = None
    if not exists:
        row["implied_vol_note"] = note or (_ON_A_BOUND if row["steps"] else _EXPIRED)
