"""Contract networks against plain simulation of the same dynamics, and the rules that name them."""

import json
from dataclasses import replace

import numpy as np
import pytest

from app.store import artefacts
from models.errors import CannotLearnError, KernelquoteError
from models.market import FlatRates
from models.markets import GLV, PAPER_STEP_YEARS
from models.payoffs import catalogue
from models.payoffs.path import Schedule
from models.pricing.networks import training
from models.pricing.networks.key import MOST_STEPS, NetworkKey, horizon_of, window
from models.pricing.networks.network import ContractNetwork
from models.pricing.networks.partition import Domain, Starts, StatePartition
from models.pricing.networks.samples import Sampler
from models.pricing.networks.training import TrainingSpec, fit_networks
from models.series import Series
from models.spliced.training import train_dynamics
from tests.support.contracts import plain_value, spliced_paths
from tests.support.histories import sp500

STEPS = 20
BARRIER = {"kind": "barrier", "type": "call", "strike": 1, "barrier": 1.02, "direction": "down", "knock": "in"}
ASIAN = {"kind": "asian", "type": "put", "strike": 1}


def partition_of(series, state):
    dynamics = train_dynamics(series, state=state)
    return StatePartition(dynamics, series), dynamics.states(series)


@pytest.fixture(scope="module")
def bursts():
    return partition_of(Series.regular(sp500()[0], 252), "volatility")


@pytest.fixture(scope="module")
def levels():
    return partition_of(Series.regular(GLV.simulate(5000, PAPER_STEP_YEARS, 1)[::-1], 1 / PAPER_STEP_YEARS), "level")


def trained(partition, at_close, move, *claims, effort=0.2):
    domain = Domain(horizon_of(STEPS), 0, **partition.place(at_close, move, False))
    market = Starts(partition.dynamics.moved(at_close, np.exp([move]), False), np.zeros(1), np.zeros(1))
    specs = [
        TrainingSpec(NetworkKey(catalogue.read(each), window(STEPS), Schedule(), domain), STEPS) for each in claims
    ]
    return market, [getattr(each, "network", each) for each in fit_networks(partition, specs, market, effort=effort)]


@pytest.mark.parametrize(
    ("world", "row", "move"), [("bursts", -1, 0), ("bursts", -300, -0.02), ("bursts", -1, -0.2), ("levels", -1, -0.1)]
)
def test_a_network_is_right_beside_a_barrier_in_any_state(request, world, row, move):
    partition, states = request.getfixturevalue(world)
    market, (network,) = trained(partition, states[row], move, BARRIER)
    paths = spliced_paths(partition.dynamics, market.states[0], 100_000, STEPS, 0)
    inputs, sigma = market.inputs(partition.dynamics), partition.dynamics.sigma(market.states)[0]
    for spot in 1.02 * np.exp(sigma * np.array([-1, -0.1, 0.1, 0.7, 3])):
        values = plain_value(BARRIER | {"knock": "out"}, spot * paths, 0, 1)
        error = network.error(inputs, spot, STEPS, np.array([0, 1, 0]))
        allowed = 4 * np.hypot(error, values.std() / len(values) ** 0.5)
        assert network.values(inputs, spot, STEPS)[0, 1] == pytest.approx(values.mean(), abs=allowed)
        assert error < 0.06 * values.std()


def test_a_network_does_not_depend_on_its_neighbours_or_on_the_first_quote(bursts, monkeypatch):
    partition, states = bursts
    _, (alone,) = trained(partition, states[-1], 0, ASIAN, effort=0.05)
    monkeypatch.setattr(training, "_HELD_BYTES", 0)
    _, (_, second_pass) = trained(partition, states[-2], 0.01, BARRIER, ASIAN, effort=0.05)
    np.testing.assert_allclose(second_pass.head, alone.head, atol=1e-9)


def test_a_network_that_disagrees_with_simulation_fails_alone(bursts, monkeypatch):
    partition, states = bursts
    right = training._network

    def spoiled(target, *rest):
        network = right(target, *rest)
        return replace(network, head=1.3 * network.head) if target.spec.key.claim.kind == "asian" else network

    monkeypatch.setattr(training, "_network", spoiled)
    _, (asian, barrier) = trained(partition, states[-1], 0, ASIAN, BARRIER, effort=0.05)
    assert isinstance(asian, CannotLearnError)
    assert isinstance(barrier, ContractNetwork)


def test_a_stored_network_gives_the_same_values_and_a_newer_format_is_refused(bursts):
    partition, states = bursts
    market, (network,) = trained(partition, states[-1], 0, ASIAN, effort=0.05)
    tensors, header = artefacts.unpack(artefacts.pack(network.tensors(), network.header()))
    inputs = market.inputs(partition.dynamics)
    assert ContractNetwork.restore(tensors, header).values(inputs, 1, 19.5) == pytest.approx(
        network.values(inputs, 1, 19.5)
    )
    with pytest.raises(KernelquoteError, match="newer_network_format"):
        ContractNetwork.restore(tensors, {"format": 99})


def test_every_control_has_mean_zero(bursts):
    partition, _ = bursts
    starts = partition.draw(Domain(33, 5), 4096, np.random.default_rng(0))
    simulation = Sampler(partition.dynamics, starts, 16, 33, 0.015, (0,), False, lambda: None)
    controls = np.vstack([batch.controls for batch in simulation])
    controls = controls[:, controls.std(0) > 0]
    scores = controls.mean(0) / controls.std(0) * len(controls) ** 0.5
    assert np.abs(scores).max() < 4.5
    assert np.sqrt(np.mean(scores**2)) < 1.4


def test_a_state_unlike_the_history_gets_a_domain_of_its_own(bursts):
    partition, states = bursts
    assert partition.place(states[-1], 0.03, False) == {"volatility": 0, "move": 0}
    assert partition.place(states[-1], -0.3, True) == {"volatility": 0, "move": 0}
    assert partition.place(states[-1], -0.3, False)["move"] < 0
    (crashed,) = partition.dynamics.moved(states[-1], np.array([0.6]), False)
    place = partition.place(crashed, 0, False)
    assert place["state"] == pytest.approx(crashed[1:], rel=1e-4)
    terms = NetworkKey(
        catalogue.read(ASIAN), (1, 2), Schedule((1,), (0.0,), 0.1), Domain(4, 0, **place), FlatRates(0.1, 0.0)
    )
    assert NetworkKey.from_json(json.loads(json.dumps(terms.as_json()))) == terms


def test_a_window_holds_its_time_and_never_spans_an_observation():
    for steps in np.geomspace(1.01, MOST_STEPS - 1, 300):
        for first in (0, int(steps / 2), max(int(steps) - 1, 0)):
            times = window(steps, first)
            assert first < times[0] <= steps <= times[-1]
            assert len(set(times)) == len(times) >= 3


def test_a_key_keeps_the_names_that_release_0_1_stored():
    key = NetworkKey(catalogue.read(ASIAN), (1, 2), Schedule((1,), (0.0,), 0.1), Domain(4, 1, 2, 3, 5), FlatRates(0.1))
    assert json.loads(json.dumps(key.as_json())) == {
        "payoff": ASIAN,
        "times": [1, 2],
        "schedule": {"before_expiry": [1], "years": [0.0], "rate": 0.1},
        "domain": {"horizon": 4, "carry": 1, "volatility": 2, "move": 3, "level": 5, "state": None},
        "yields": [0.1, 0.0],
    }
