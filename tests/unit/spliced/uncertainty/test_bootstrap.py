import numpy as np

from models.markets import GBM
from models.series import Series
from models.spliced.training import train


def test_intervals_match_the_sampling_error_and_widen_with_strike_and_short_histories():
    def widths(moves):
        model = train(Series.regular(GBM.simulate(moves, 1 / 252, seed=4), 252), state="constant", effort=0.2)
        moneyness, total_vol = np.exp([[0, -0.15, -0.4, 0.4]]), np.array([[0.07, 0.07, 0.07, np.nan]])
        return np.log(model.vol_band(np.zeros(1), np.array([21.0]), moneyness, total_vol)[1][0])

    short, long = widths(250), widths(2500)
    # A sample's volatility has a relative standard error of 1 / sqrt(2 n). Nine replicates measure it roughly.
    np.testing.assert_allclose([short[0], long[0]], 1.645 / np.sqrt([500, 5000]), rtol=0.35)
    assert long[0] < long[1] < long[2]
    assert long[0] < long[3]
