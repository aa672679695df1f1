"""What every kind must satisfy. A new kind needs only its line in EXAMPLES."""

from functools import partial
from typing import Literal

import numpy as np
import pytest

from models.market import Expiry, FlatRates, Market
from models.numerics import black
from models.payoffs import catalogue
from models.payoffs.base import CashFlow, Payoff
from models.payoffs.kinds.barrier import Barrier
from models.payoffs.path import Closes, Path, Schedule, first_passage
from models.payoffs.state import Fixings, Observations
from models.pricing.european import pieces_of
from models.pricing.networks.claims import decompose, paid_at, parts_of, scaling_of
from models.pricing.trade import Trade, present_values
from tests.support.contracts import lognormal_paths, plain_value

EXAMPLES = [
    {"kind": "vanilla", "type": "put", "strike": 103},
    {"kind": "digital", "type": "call", "strike": 97, "cash": 4},
    {"kind": "piecewise", "points": [[90, 5], [100, -2], [104, 3]]},
    {"kind": "asian", "type": "put", "strike": 102},
    {"kind": "barrier", "type": "put", "strike": 108, "barrier": 104, "direction": "up", "knock": "in", "rebate": 2},
    {"kind": "barrier", "type": "call", "strike": 95, "barrier": 93, "direction": "down", "knock": "out", "rebate": 1},
    {"kind": "lookback", "type": "call"},
    {"kind": "american", "type": "put", "strike": 100},
    {"kind": "snowball", "initial": 100, "knock_out": 104, "knock_in": 94, "coupon": 0.3, "observe_every": 4},
]
each_example = pytest.mark.parametrize("fields", EXAMPLES, ids=lambda fields: fields["kind"])
STEP, RATE = 0.01, 0.08


def test_every_kind_has_an_example():
    assert {fields["kind"] for fields in EXAMPLES} == set(catalogue.KINDS)


@each_example
def test_terms_survive_being_written(fields):
    payoff = catalogue.read(fields)
    assert catalogue.read(catalogue.written(payoff)) == payoff


@each_example
def test_parts_scale_with_the_prices_as_declared(fields):
    payoff, paths, schedule = catalogue.read(fields), 100 * lognormal_paths(200, 9, 0.03, 0), Schedule((5, 1), (0, 0.1))
    plain, doubled = (
        parts_of(payoff, Path.of(paths, schedule)),
        parts_of(payoff.scaled(2), Path.of(2 * paths, schedule)),
    )
    for scales, one, two in zip(scaling_of(payoff), plain, doubled, strict=True):
        np.testing.assert_allclose(two, (2 if scales else 1) * one, atol=1e-9)


@each_example
def test_one_path_scaled_is_the_path_from_each_spot(fields):
    payoff, paths, schedule = catalogue.read(fields), lognormal_paths(200, 12, 0.03, 0), Schedule((5, 1), (0, 0.1))
    spots = np.array([[95.0], [101.0]])
    together = np.array(parts_of(payoff, Path(Closes(paths.T), 9, spots, schedule)))
    for row, spot in enumerate(spots):
        np.testing.assert_allclose(
            together[:, row], np.concatenate(parts_of(payoff, Path.of(spot * paths[:, :10], schedule)))
        )


def running(fields, seen):
    """A contract of 14 closes that has seen some: its past, its state, and paths for the rest."""
    past, steps = 100 * lognormal_paths(2, 12, 0.03, 0, seen)[0, : seen + 1], 14 - seen

    def scheduler(every, _):
        before = tuple(14 - n for n in range(every, 15, every) if n > seen)
        return Observations(tuple(range(every - 1, seen, every)), before, tuple(STEP * n for n in before), 0)

    fixings = Fixings(past[0] if seen else None, past[1:], STEP * np.arange(1, seen + 1))
    trade = Trade(catalogue.read(fields), Expiry("", None, steps, steps * STEP), fixings, seen * STEP, scheduler)
    return past, trade.state(Market(past[-1], FlatRates(RATE))), lognormal_paths(300, steps, 0.03, 0)


@pytest.mark.parametrize("seen", range(12))
@pytest.mark.parametrize("fields", [each for each in EXAMPLES if each["kind"] not in ("piecewise", "american")])
def test_the_cash_flows_and_the_parts_each_pay_what_the_term_sheet_says(fields, seen):
    payoff, (past, state, paths) = catalogue.read(fields), running(fields, seen)
    settled = fields["kind"] == "snowball" and (past[4::4] >= 104).any()
    expected = 0 if settled else plain_value(fields, past[-1] * paths, RATE, STEP, past)
    np.testing.assert_allclose(present_values(payoff, Path.after(state, Closes(paths.T))), expected, atol=1e-9)
    if payoff.status(state) == "knocked_out":
        assert np.ptp(expected) == 0
        return
    left = decompose(payoff, state)
    path, paid = Path.of(past[-1] * paths, left.schedule), np.full(len(paths), float(left.cash))
    if left.claim:
        paid += np.array(left.weights) @ np.concatenate(parts_of(left.claim, path))
    if left.european:
        paid += parts_of(left.european, path)[0][0]
    np.testing.assert_allclose(paid * np.exp(-RATE * state.years), expected, atol=1e-9)


@pytest.mark.parametrize("seen", [0, 5])
def test_the_past_is_the_start_of_the_path(seen):
    past, state, paths = running(EXAMPLES[0], seen)
    path, whole = Path.after(state, Closes(paths.T)), np.hstack([np.tile(past[:-1], (300, 1)), past[-1] * paths])
    assert path.steps == 14
    np.testing.assert_allclose(np.concatenate([path.close(step) for step in range(15)]).T, whole)


@each_example
@pytest.mark.parametrize("forward", [80, 97, 104.0001])
def test_with_one_close_left_a_payoff_is_a_sum_of_vanillas(fields, forward):
    payoff, schedule, deviation = catalogue.read(fields), Schedule((0,), (0.0,)), 0.08
    z = np.linspace(-8, 8, 200_001)
    paid = paid_at(payoff, 99, schedule, forward * np.exp(deviation * z - deviation**2 / 2))
    found = pieces_of(payoff, 99, partial(paid_at, payoff, 99, schedule)).values(
        np.array([forward]), deviation, lambda strikes: black.otm_value(strikes / forward, deviation)[None]
    )
    # The sum's own error at a jump is half a cell's probability, 2e-5, times the jump.
    np.testing.assert_allclose(found[0], paid @ black.density(z) * (z[1] - z[0]), atol=2e-4)


def test_touching_counts():
    barrier, snowball = catalogue.read(EXAMPLES[4]), catalogue.read(EXAMPLES[-1])
    assert parts_of(barrier, Path.of(np.array([[110, 100, 100.0], [100, 104, 100]])))[2].tolist() == [[0, 1]]
    *_, knocked_in, knocked_out = parts_of(snowball, Path.of(np.array([[100, 94, 104.0, 90]]), Schedule((1,), (0.0,))))
    assert knocked_in == knocked_out == 1


def test_first_passage_counts_past_255():
    assert first_passage(np.arange(300.0)[:, None], np.array([[0], [280], [999]])).ravel().tolist() == [0, 280, 300]


def test_a_kind_registers_however_deep_it_lies():
    class Root(Payoff):
        pass

    class Parent(Root):
        kind: Literal["parent"] = "parent"

        def cash_flows(self, path):
            return [CashFlow(path.last)]

    class Child(Parent):
        kind: Literal["child"] = "child"

    assert catalogue.registered(Root) == {"parent": Parent, "child": Child}

    class Unnamed(Child):
        pass

    with pytest.raises(TypeError, match="Unnamed and Child are both 'child'"):
        catalogue.registered(Root)


def test_a_subclass_whose_own_payments_would_be_ignored_is_refused():
    class Root(Barrier):
        pass

    class Doubled(Root):
        kind: Literal["doubled"] = "doubled"

        def pays(self, path):
            return (2 * path.last,)

    with pytest.raises(TypeError, match=r"Doubled.*not both"):
        catalogue.registered(Root)
