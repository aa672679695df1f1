"""What every kind must satisfy. A new kind needs only its line in EXAMPLES."""

import numpy as np
import pytest

from models.contracts.european import paid_at, pieces_of
from models.numerics import black
from models.payoffs import catalogue
from models.payoffs.base import Life, Observations
from models.payoffs.path import Closes, Path, Schedule, first_passage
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
    plain, doubled = payoff.pays(Path.of(paths, schedule)), payoff.scaled(2).pays(Path.of(2 * paths, schedule))
    for scales, one, two in zip(payoff.SCALING, plain, doubled, strict=True):
        np.testing.assert_allclose(two, (2 if scales else 1) * one, atol=1e-9)


@each_example
def test_one_path_scaled_is_the_path_from_each_spot(fields):
    payoff, paths, schedule = catalogue.read(fields), lognormal_paths(200, 12, 0.03, 0), Schedule((5, 1), (0, 0.1))
    spots = np.array([[95.0], [101.0]])
    together = np.array(payoff.pays(Path(Closes(paths.T), 9, spots, schedule)))
    for row, spot in enumerate(spots):
        np.testing.assert_allclose(
            together[:, row], np.concatenate(payoff.pays(Path.of(spot * paths[:, :10], schedule)))
        )


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("fields", [each for each in EXAMPLES if each["kind"] not in ("piecewise", "american")])
def test_what_is_left_of_a_contract_pays_what_the_whole_would(fields, seed):
    seen, steps = seed, 14 - seed
    past = 100 * lognormal_paths(2, 12, 0.03, 0, seed)[0, : seen + 1]
    paths = past[-1] * lognormal_paths(300, steps, 0.03, 0)

    def timetable(every, _):
        before = tuple(14 - n for n in range(every, 15, every) if n > seen)
        return Observations(tuple(range(every - 1, seen, every)), before, tuple(STEP * n for n in before), 0)

    life = Life(past[-1], past[0] if seen else None, past[1:], seen * STEP, steps, steps * STEP, RATE, timetable)
    position = catalogue.read(fields).position(life)
    path, paid = Path.of(paths, position.schedule), np.full(len(paths), float(position.cash))
    if position.claim:
        paid += np.array(position.weights) @ np.concatenate(position.claim.pays(path))
    if position.european:
        paid += position.european.pays(path)[0][0]
    settled = fields["kind"] == "snowball" and (past[4::4] >= 104).any()
    expected = 0 if settled else plain_value(fields, paths, RATE, STEP, past)
    np.testing.assert_allclose(paid * np.exp(-RATE * life.years), expected, atol=1e-9)


@each_example
@pytest.mark.parametrize("forward", [80, 97, 104.0001])
def test_with_one_close_left_a_payoff_is_a_sum_of_vanillas(fields, forward):
    payoff, schedule, deviation = catalogue.read(fields), Schedule((0,), (0.0,)), 0.08
    z = np.linspace(-8, 8, 200_001)
    paid = paid_at(payoff, 99, forward * np.exp(deviation * z - deviation**2 / 2), schedule)
    found = pieces_of(payoff, schedule, 99).values(
        np.array([forward]), deviation, lambda strikes: black.otm_value(strikes / forward, deviation)[None]
    )
    # The sum's own error at a jump is half a cell's probability, 2e-5, times the jump.
    np.testing.assert_allclose(found[0], paid @ black.density(z) * (z[1] - z[0]), atol=2e-4)


def test_touching_counts():
    barrier, snowball = catalogue.read(EXAMPLES[4]), catalogue.read(EXAMPLES[-1])
    assert barrier.pays(Path.of(np.array([[110, 100, 100.0], [100, 104, 100]])))[2].tolist() == [[0, 1]]
    *_, knocked_in, knocked_out = snowball.pays(Path.of(np.array([[100, 94, 104.0, 90]]), Schedule((1,), (0.0,))))
    assert knocked_in == knocked_out == 1


def test_first_passage_counts_past_255():
    assert first_passage(np.arange(300.0)[:, None], np.array([[0], [280], [999]])).ravel().tolist() == [0, 280, 300]
