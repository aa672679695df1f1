import numpy as np
import pytest

from benchmarks.price_behaviour import MANAGED, REVERTING, walk
from tests.support.service import codes

DATES = np.busday_offset("2015-01-05", np.arange(2000))
BOTH = {"mean_reverting", "managed_price"}


def logs(simulate, days):
    return simulate(np.random.default_rng(1), (1, days))[0]


@pytest.mark.parametrize("method", ["spliced", "paper"])
def test_a_price_that_reverts_is_warned_of_by_either_method(api, symbol, method):
    api.upload(symbol, 20 * np.exp(logs(REVERTING["Half-life of two weeks"], 2000)), DATES, rate=0)
    api.train(symbol, method=method)
    assert codes(api.quotes(symbol, strike="100%", maturity="21bd", type="call")) & BOTH == {"mean_reverting"}


def test_a_version_is_judged_on_the_prices_that_it_learned_from(api, symbol):
    pegged_then_free = np.concatenate([logs(MANAGED["Peg"], 1000), logs(walk, 1000)])
    api.upload(symbol, 7.8 * np.exp(pegged_then_free), DATES, rate=0)
    pegged, whole = api.train(symbol, until=str(DATES[999])), api.train(symbol)
    assert codes(api.quotes(symbol, version=pegged)) & BOTH == {"managed_price"}
    assert not codes(api.quotes(symbol, version=whole)) & BOTH
