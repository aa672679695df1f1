"""The compiled step, against its twin `Paths`."""

from dataclasses import replace

import numpy as np
import pytest

from models.pricing.simulation.paths import FEATURES_EVERY, Splice
from models.spliced import step_loop
from models.spliced.kernel.policy import Policy
from models.spliced.paths import Paths, StratifiedDraws, draws_of, simulate
from models.spliced.step_terms import ControlTerms
from models.spliced.training import learn
from models.spliced.volatility.ranges import RangeNews
from models.spliced.warm_up import warm_loops

STEPS, PATHS = 20, 300


@pytest.fixture(scope="module")
def variants(index_series):
    learned = learn(index_series, "auto", np.random.default_rng(0))

    def blend(*weights):
        volatility = learned.candidates.blend(np.array(weights))
        described = volatility.describe(volatility.states(index_series))
        return replace(learned.dynamics, volatility=volatility, centre=described.mean(1), spread=described.std(1) + 0.1)

    def with_volatility(dynamics, **changes):
        return replace(dynamics, volatility=replace(dynamics.volatility, **changes))

    inner = np.array([[0.8, 0.5, 3.5], [-0.4, 1, -2]])
    varying = replace(blend(0.1, 0.3, 0.4, 0.2), policy=Policy(0.08, 0.1, inner, np.array([0.9, -0.5]), -0.03, 0.05))
    plain = blend(0, 0, 1, 0)
    ewma = plain.volatility.ewma
    return {
        "constant": blend(1, 0, 0, 0),
        "level": blend(0, 1, 0, 0),
        "ewma": plain,
        "garch": blend(0, 0, 0, 1),
        "ranges": with_volatility(plain, ewma=replace(ewma, ranges=RangeNews(0.5, 1, 1, slope=0.7, rest=0.3))),
        "untempered": with_volatility(plain, ewma=replace(ewma, large_surprise=np.inf)),
        "varying": varying,
        "limited": replace(varying, price_limit=0.02),
        "floored": with_volatility(varying, unit=0.4),
    }


@pytest.fixture(params=["constant", "level", "ewma", "garch", "ranges", "untempered", "varying", "limited", "floored"])
def dynamics(request, variants):
    return variants[request.param]


@pytest.fixture
def states(dynamics, index_series):
    return dynamics.states(index_series)[-8 * PATHS :: 8]


@pytest.fixture
def uniforms():
    found = np.random.default_rng(0).random((STEPS, PATHS), np.float32)
    found[3, :2] = 0, 1
    return found


@pytest.mark.parametrize("shape", [(1, 1), (STEPS, 1), (1, PATHS), (STEPS, PATHS)])
def test_a_splice_takes_the_steps_of_its_twin(dynamics, states, uniforms, shape):
    carries = np.random.default_rng(1).normal(0, 1e-3, shape)
    splice, twin = Splice.of(dynamics, states, carries, uniforms, True), Paths(dynamics, states, dtype=float)
    # A price limit reads its table at the nearest node, and rounding may choose the next one.
    slack = 1e-3 if dynamics.price_limit else 3e-5
    for step, twin.drift in enumerate(np.broadcast_to(carries, uniforms.shape)):
        if not step % FEATURES_EVERY:
            assert np.allclose(splice.features[step // FEATURES_EVERY], dynamics.features(twin.states), 0, 10 * slack)
        sigma = twin.sigma
        assert np.allclose(splice.sigmas[step], sigma, slack, 0)
        assert np.allclose(splice.moves[step], np.expm1(twin.advance(draws_of(uniforms[step]))), slack, slack * sigma)
        if dynamics.price_limit:
            assert np.allclose(splice.drawn[step], twin.drawn, 0, slack)
    assert len(splice.drawn) == (STEPS if dynamics.price_limit else 0)


def simulate_in_numpy(dynamics, states, carries, steps, draws):
    control, found = ControlTerms(), []
    paths = Paths(dynamics, states[:, :, None].repeat(draws.size, axis=2), carries[..., None], float)
    prices, gains = np.ones_like(paths.sigma), 0
    for count in np.diff(steps, prepend=0):
        for done in range(0, count, control.rebalance):
            holdings = prices / (
                1 + ((prices / control.high_price) ** 2 + (paths.sigma / control.high_sigma) ** 2) ** 2
            )
            logs = [paths.advance(draws(len(states))[:, None]) for _ in range(min(control.rebalance, count - done))]
            prices, gains = prices * np.exp(sum(logs)), gains + holdings * np.expm1(sum(logs))
        found.append((prices - 1, gains))
    return np.moveaxis(found, 0, -2)


@pytest.mark.parametrize("size", [32, 512])
def test_a_simulation_ends_where_its_twin_does(dynamics, states, size):
    starts, carries = states[::20].reshape(5, 3, -1), np.linspace(-0.2, 0.2, 15).reshape(5, 3)
    ours, twins = (
        each(dynamics, starts, carries, [1, 3, STEPS], StratifiedDraws(size, np.random.default_rng(0)))
        for each in (simulate, simulate_in_numpy)
    )
    assert np.allclose(ours, twins, 1e-4, 2e-5 if dynamics.price_limit else 1e-3 * dynamics.volatility.unit)


def test_a_path_depends_on_neither_its_neighbours_nor_its_length(dynamics, states, uniforms):
    whole = Splice.of(dynamics, states, np.full((1, 1), 1e-4), uniforms, False)
    for some in (slice(7, 8), slice(250, None), slice(None, None, -3)):
        part = Splice.of(dynamics, states[some], np.full((1, 1), 1e-4), uniforms[:11, some], False)
        assert np.array_equal(part.moves, whole.moves[:11, some])
        assert np.array_equal(part.sigmas, whole.sigmas[:11, some])


def test_a_state_that_is_not_a_number_gives_no_plausible_move(variants, index_series, uniforms):
    dynamics = variants["limited"]
    for entry, state in enumerate(np.tile(dynamics.states(index_series)[-1], (7, 1))):
        state[entry] = np.nan
        assert np.isnan(Splice.of(dynamics, state[None], np.zeros((1, 1)), uniforms, False).moves).all()


def test_arrays_that_do_not_fit_are_refused(variants, uniforms):
    with pytest.raises(ValueError, match="do not belong"):
        Splice.of(variants["ewma"], np.zeros((PATHS, 1)), np.zeros((1, 1)), uniforms, False)
    with pytest.raises(ValueError, match="broadcast"):
        Splice.of(variants["constant"], np.zeros((PATHS, 1)), np.zeros((2, 1)), uniforms, False)


def test_the_loops_that_are_warmed_serve_every_model(dynamics, states, uniforms):
    """A second signature would be seconds of compiling in the middle of a quote."""
    assert list(warm_loops()) == ["simulate", "record"]
    uniforms.flags.writeable = False
    Splice.of(dynamics, states[:1], np.zeros((STEPS, 1)), uniforms, True)
    simulate(dynamics, states[None, ::100], np.zeros((1, 1)), [2], StratifiedDraws(64, np.random.default_rng(0)))
    assert len(step_loop.record_steps.signatures) == len(step_loop.sum_steps.signatures) == 1
