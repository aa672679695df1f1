import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import ncx2

from models.markets import CIR, GLV
from models.numerics.finite_differences import vanilla_prices


def flat(level):
    return lambda spots: np.full_like(spots, level)


@pytest.mark.parametrize("seed", range(6))
def test_flat_volatility_gives_black_scholes(seed):
    rng = np.random.default_rng(seed)
    spot, sigma, years = 10 ** rng.uniform(-1, 4), rng.uniform(0.05, 0.8), rng.uniform(0.02, 2)
    rate, dividend_yield = rng.uniform(-0.02, 0.1), rng.uniform(0, 0.06)
    total_vol, forward = sigma * np.sqrt(years), spot * np.exp((rate - dividend_yield) * years)
    strikes = forward * np.exp(total_vol * np.linspace(-2, 2, 5))
    for type, side in [("call", ql.Option.Call), ("put", ql.Option.Put)]:
        prices = vanilla_prices(
            flat(sigma), type, strikes=strikes, spots=spot, years=years, rate=rate, dividend_yield=dividend_yield
        )
        exact = [ql.blackFormula(side, strike, forward, total_vol, np.exp(-rate * years)) for strike in strikes]
        # Vega at the money is 0.4 spot sqrt(years), so this is 0.01% of the volatility.
        assert prices[0] == pytest.approx(exact, abs=4e-5 * spot * total_vol)


def test_cir_volatility_gives_the_closed_form_of_constant_elasticity():
    strikes, spots = np.array([0.8, 1.0, 1.25]), np.array([[0.9], [1.1]])
    prices = vanilla_prices(CIR.volatility, "call", strikes=strikes, spots=spots, years=0.5, rate=0)
    x, y = 4 * spots / (CIR.sigma**2 * 0.5), 4 * strikes / (CIR.sigma**2 * 0.5)
    exact = spots * ncx2.sf(y, 4, x) - strikes * ncx2.cdf(x, 2, y)
    assert prices == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize(("type", "strike"), [("put", 0.9), ("call", 1.0), ("call", 1.1)])
def test_glv_volatility_agrees_with_quantlibs_solver(type, strike):
    today, count = ql.Date(2, 1, 2024), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    levels = np.linspace(0.2, 3, 2801)
    table = ql.Matrix([[value, value] for value in GLV.volatility(levels)])
    surface = ql.FixedLocalVolSurface(today, [0.001, 1.0], levels.tolist(), table, count)
    surface.enableExtrapolation()
    process = ql.GeneralizedBlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(1.0)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.01, count)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, count)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.6, count)),  # sizes the grid
        ql.LocalVolTermStructureHandle(surface),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if type == "call" else ql.Option.Put, strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + 36))
    option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, 200, 1500, 2, ql.FdmSchemeDesc.Douglas(), True))
    price = vanilla_prices(
        GLV.volatility, type, strikes=strike, spots=1, years=36 / 365, rate=0.04, dividend_yield=0.01
    )
    # Both solvers err by a few millionths, most of it where the volatility jumps.
    assert price.item() == pytest.approx(option.NPV(), abs=1e-5)


def test_otm_is_the_cheaper_side():
    terms = {"strikes": [0.9, 1.01, 1.1], "spots": [0.95, 1.0], "years": 0.5, "rate": 0.05}
    call, put, otm = (vanilla_prices(CIR.volatility, type, **terms) for type in ("call", "put", "otm"))
    assert np.array_equal(otm, np.minimum(call, put))


def test_a_maturity_of_zero_is_refused():
    with pytest.raises(ValueError, match="must be positive"):
        vanilla_prices(flat(0.2), "call", strikes=1, spots=1, years=0, rate=0)
