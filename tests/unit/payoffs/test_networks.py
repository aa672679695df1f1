"""Contract networks against plain simulation of the same dynamics, and the rules that name them."""

import json
from dataclasses import replace

import numpy as np
import pytest

from app.store import artefacts
from models.contracts import training
from models.contracts.domain import Atlas, Domain, Starts
from models.contracts.network import ContractNetwork
from models.contracts.simulation import Simulation
from models.contracts.terms import MOST_STEPS, Terms, horizon_of, window
from models.contracts.training import Lesson, train_networks
from models.errors import CannotLearnError, KernelquoteError
from models.markets import GLV, PAPER_STEP_YEARS
from models.payoffs import catalogue
from models.payoffs.path import Schedule
from models.series import Series
from models.spliced.training import train_dynamics
from tests.support.contracts import plain_value, spliced_paths
from tests.support.histories import sp500

STEPS = 20
BARRIER = {"kind": "barrier", "type": "call", "strike": 1, "barrier": 1.02, "direction": "down", "knock": "in"}
ASIAN = {"kind": "asian", "type": "put", "strike": 1}


def atlas_of(series, state):
    dynamics = train_dynamics(series, state=state)
    return Atlas(dynamics, series), dynamics.states(series)


@pytest.fixture(scope="module")
def bursts():
    return atlas_of(Series.regular(sp500()[0], 252), "volatility")


@pytest.fixture(scope="module")
def levels():
    return atlas_of(Series.regular(GLV.simulate(5000, PAPER_STEP_YEARS, 1)[::-1], 1 / PAPER_STEP_YEARS), "level")


def trained(atlas, at_close, move, *claims, effort=0.2):
    domain = Domain(horizon_of(STEPS), 0, **atlas.place(at_close, move, False))
    market = Starts(atlas.dynamics.moved(at_close, np.exp([move]), False), np.zeros(1), np.zeros(1))
    lessons = [Lesson(Terms(catalogue.read(each), window(STEPS), Schedule(), domain), STEPS) for each in claims]
    return market, [each.network for each in train_networks(atlas, lessons, market, effort=effort)]


@pytest.mark.parametrize(
    ("world", "row", "move"), [("bursts", -1, 0), ("bursts", -300, -0.02), ("bursts", -1, -0.2), ("levels", -1, -0.1)]
)
def test_a_network_is_right_beside_a_barrier_in_any_state(request, world, row, move):
    atlas, states = request.getfixturevalue(world)
    market, (network,) = trained(atlas, states[row], move, BARRIER)
    paths = spliced_paths(atlas.dynamics, market.states[0], 100_000, STEPS, 0)
    inputs, sigma = market.inputs(atlas.dynamics), atlas.dynamics.sigma(market.states)[0]
    for spot in 1.02 * np.exp(sigma * np.array([-1, -0.1, 0.1, 0.7, 3])):
        values = plain_value(BARRIER | {"knock": "out"}, spot * paths, 0, 1)
        error = network.error(inputs, spot, STEPS, np.array([0, 1, 0]))
        allowed = 4 * np.hypot(error, values.std() / len(values) ** 0.5)
        assert network.values(inputs, spot, STEPS)[0, 1] == pytest.approx(values.mean(), abs=allowed)
        assert error < 0.06 * values.std()


def test_a_network_does_not_depend_on_its_neighbours_or_on_the_first_quote(bursts, monkeypatch):
    atlas, states = bursts
    _, (alone,) = trained(atlas, states[-1], 0, ASIAN, effort=0.05)
    monkeypatch.setattr(training, "_HELD_BYTES", 0)
    _, (_, second_pass) = trained(atlas, states[-2], 0.01, BARRIER, ASIAN, effort=0.05)
    np.testing.assert_allclose(second_pass.head, alone.head, atol=1e-9)


def test_a_network_that_disagrees_with_simulation_is_not_published(bursts, monkeypatch):
    atlas, states = bursts
    right = training._network
    monkeypatch.setattr(training, "_network", lambda *args: replace(each := right(*args), head=1.3 * each.head))
    with pytest.raises(CannotLearnError, match="not published"):
        trained(atlas, states[-1], 0, ASIAN, effort=0.05)


def test_a_stored_network_gives_the_same_values_and_a_newer_format_is_refused(bursts):
    atlas, states = bursts
    market, (network,) = trained(atlas, states[-1], 0, ASIAN, effort=0.05)
    tensors, header = artefacts.unpack(artefacts.pack(network.tensors(), network.header()))
    inputs = market.inputs(atlas.dynamics)
    assert ContractNetwork.restore(tensors, header).values(inputs, 1, 19.5) == pytest.approx(
        network.values(inputs, 1, 19.5)
    )
    with pytest.raises(KernelquoteError, match="Upgrade"):
        ContractNetwork.restore(tensors, {"format": 99})


def test_every_control_has_mean_zero(bursts):
    atlas, _ = bursts
    starts = atlas.draw(Domain(33, 5), 4096, np.random.default_rng(0))
    simulation = Simulation(atlas.dynamics, starts, 16, 33, 0.015, (0,), False, lambda: None)
    controls = np.vstack([batch.controls for batch in simulation])
    controls = controls[:, controls.std(0) > 0]
    scores = controls.mean(0) / controls.std(0) * len(controls) ** 0.5
    assert np.abs(scores).max() < 4.5
    assert np.sqrt(np.mean(scores**2)) < 1.4


def test_a_state_unlike_the_history_gets_a_domain_of_its_own(bursts):
    atlas, states = bursts
    assert atlas.place(states[-1], 0.03, False) == {"volatility": 0, "move": 0}
    assert atlas.place(states[-1], -0.3, True) == {"volatility": 0, "move": 0}
    assert atlas.place(states[-1], -0.3, False)["move"] < 0
    (crashed,) = atlas.dynamics.moved(states[-1], np.array([0.6]), False)
    place = atlas.place(crashed, 0, False)
    assert place["state"] == pytest.approx(crashed[1:], rel=1e-4)
    terms = Terms(catalogue.read(ASIAN), (1, 2), Schedule((1,), (0.0,), 0.1), Domain(4, 0, **place), (0.1, 0.0))
    assert Terms.from_json(json.loads(json.dumps(terms.as_json()))) == terms


def test_a_window_holds_its_time_and_never_spans_an_observation():
    for steps in np.geomspace(1.01, MOST_STEPS - 1, 300):
        for first in (0, int(steps / 2), max(int(steps) - 1, 0)):
            times = window(steps, first)
            assert first < times[0] <= steps <= times[-1]
            assert len(set(times)) == len(times) >= 3
