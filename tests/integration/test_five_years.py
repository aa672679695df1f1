"""A new version of the default method quotes five years, in every form and by both engines."""

import numpy as np
import pytest

from tests.support.contracts import contract, post, rows
from tests.support.histories import sp500
from tests.support.service import codes, refused

SPOT = float(sp500()[0][-1])


def test_every_form_of_five_years_gives_one_price(api, trained):
    answer = api.quotes(trained, strike="100%", type="call", maturity="5y,60m,261w,1826d,1260bd,5,2023-12-29")
    first = answer["quotes"][0]
    assert (first["expiry"], first["steps"]) == ("2023-12-29", pytest.approx(1259, abs=2))
    assert first["forward"] == pytest.approx(SPOT * np.exp(0.02 * 1824 / 365))
    assert [row["price"] for row in answer["quotes"]] == pytest.approx([first["price"]] * 7, rel=3e-3)
    assert "beyond_horizon" not in codes(answer)
    problem = refused(post(api, trained, contract("asian", "61m", type="call", strike=SPOT)), 422, "bad_maturity")
    assert problem["detail"].endswith("quotes reach 5 years.")


def test_the_engines_agree_on_a_five_year_call(api, trained):
    """At the tests' effort, V0 is a few percent off."""
    simulated = api.quote(trained, maturity="5y", engine="simulation", paths=4096)
    assert simulated["price"] == pytest.approx(api.quote(trained, maturity="5y")["price"], rel=0.05)
    assert 0 < simulated["numerical_error"] < 0.02 * simulated["price"]


def test_a_running_snowball_is_observed_through_its_last_five_years(api, trained):
    """It can neither knock out nor in, so it pays its coupon for all of its life."""
    terms = {"initial": SPOT, "knock_out": 1e5 * SPOT, "knock_in": 1e-5 * SPOT, "coupon": 0.1, "observe_every": 252}
    note = contract("snowball", "2024-01-12", start="2017-12-29", **terms)
    (row,) = rows(api, trained, note, engine="simulation", paths=1000)
    assert row["price"] == pytest.approx(0.1 * 2205 / 365 * np.exp(-0.03 * 1838 / 365), rel=2e-3)
