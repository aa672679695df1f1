"""Valuing trades on shared batches of paths.

A trade's paths follow from the version's seed and its own terms, so its price never depends on its neighbours. Each
path is added to one of `ROWS` sums, so the memory is the same however many paths there are.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import groupby

import numpy as np

from models.market import Expiry, FlatRates, Market, Shift, StepsAhead
from models.market.events import total_variance
from models.numerics import black
from models.payoffs.base import EarlyExercise
from models.payoffs.path import Array, Path
from models.payoffs.state import TradeState
from models.pricing.base import TrainedModel
from models.pricing.simulation.closes import CompoundedCloses
from models.pricing.simulation.controls import ControlledMean, TamedShocks, block_edges, block_gains
from models.pricing.simulation.dated_exercise import dated_boundary, place_of
from models.pricing.simulation.exercise import ExerciseBoundary
from models.pricing.simulation.market_moves import Moves, market_moves
from models.pricing.simulation.paths import Splice, compounded
from models.pricing.simulation.plan import PathSet, Plan, Point, StartStates
from models.pricing.simulation.stopping import PILOT_PATHS, BoundaryBetween, Sample, StoppingRule
from models.pricing.surface import at_the_forward, marked_stretches
from models.pricing.trade import Trade, outcomes, present_values
from models.spliced.dynamics import Dynamics
from models.spliced.model import SplicedModel
from models.spliced.paths import BATCH
from models.spliced.surface.law import Law

ROWS = 2048
_LONG = 640
"""A life of more closes than this takes fewer paths at a time, which keeps every array under 50 MB."""
_HORIZONS_AT_ONCE = 100
"""The controls of each take 2 MB."""
_PREMIUM_SHARE, _FEWEST_PREMIUMS = 1 / 8, 8192
"""A premium for early exercise is small, steady and dear, so it makes do with some of the paths."""
_PATHS, _PILOT = 3, 4
"""Streams of the version's seed. The networks' training has those before."""
_REBUILD_WORK, _BUMPED_WORK, _PAYOFF_WORK = 3.0, 0.5, 30.0
"""In steps of one path: to rebuild one close in all of an expiry's scenarios, or at one trade's bumped spots, and to
value one trade in them all."""
_FLOORED, _FLOOR_WORK = 3.0, 8.0
"""Moves that are scaled this much often need their floor, which makes rebuilding so many times dearer."""


class Tally:
    """One trade's sums over the paths: at each point of its plan, of its outcomes, and of its early premium."""

    def __init__(self, trade: Trade, plan: Plan, state: TradeState) -> None:
        self.trade, self.plan, right = trade, plan, trade.payoff.early_exercise()
        self.right = right if right and right.is_worth_using(state) and plan.closes > 1 else None
        self.values: dict[str | Shift, Array] = defaultdict(_rows)
        self.outcomes: Array = np.zeros((1, ROWS), np.float32)
        self.premium = _rows()
        self.states: dict[str | Shift, TradeState] = {}


@dataclass
class Simulation:
    trained: TrainedModel[SplicedModel]
    market: Market
    starts: StartStates
    paths: int
    tick: Callable[[], None]

    def work(self, horizons: Sequence["Horizon"]) -> float:
        """In steps of one path, for each path."""
        splices = len({self._source(each) for horizon in horizons for each in horizon.points})
        rounds = math.ceil(len(horizons) / _HORIZONS_AT_ONCE)
        return rounds * splices * max(each.longest for each in horizons) + sum(each.work for each in horizons)

    def run(self, horizons: Sequence["Horizon"]) -> Iterator[tuple["Horizon", ControlledMean]]:
        for size in {each.batch for each in horizons}:
            alike = [each for each in horizons if each.batch == size]
            for start in range(0, len(alike), _HORIZONS_AT_ONCE):
                some = alike[start : start + _HORIZONS_AT_ONCE]
                steps = max(each.longest for each in some)
                for number, first in enumerate(range(0, self.paths, size)):
                    count = min(size, self.paths - first)
                    self._add(some, self.uniforms(_PATHS, number, steps, count), self.normals(_PATHS, number, count))
                for horizon in some:
                    self.tick()
                    yield horizon, horizon.finish()

    def uniforms(self, stream: int, batch: int, steps: int, paths: int) -> Array:
        """They are drawn a step at a time, so a longer life only adds to a shorter one's."""
        return np.random.default_rng([self.trained.seed, stream, batch]).random((steps, paths), np.float32)

    def splice(self, paths: PathSet, uniforms: Array, with_features: bool) -> Splice:
        states = np.broadcast_to(self.starts.states[paths.start], (uniforms.shape[1], len(self.starts.states["today"])))
        years = np.arange(len(uniforms) + 1) / self.dynamics.steps_per_year
        carries = np.diff(self.market.rates.bumped(paths.carry, 0).growth(years))[:, None]
        return Splice.of(self.dynamics, states, carries, uniforms, with_features)

    def normals(self, stream: int, batch: int, paths: int) -> Array:
        """For the events in their order, so that a later one only adds to the earlier ones'."""
        rng = np.random.default_rng([self.trained.seed, stream, batch, 1])
        return rng.standard_normal((len(self.market.events), paths), np.float32)

    @cached_property
    def dynamics(self) -> Dynamics:
        """Under the market's price limit, which need not be the one that the version learned with."""
        learned, limit = self.trained.learned.dynamics, self.market.price_limit
        return replace(learned, price_limit=limit) if limit or learned.price_limit else learned

    @cached_property
    def tamed_shocks(self) -> TamedShocks:
        return TamedShocks(self.trained.learned.dynamics)

    def _source(self, paths: PathSet) -> PathSet:
        """The moves that a set is built from. Carry shapes them only by moving the price along a level curve."""
        return PathSet(paths.start, carry=paths.carry * self.starts.uses_level)

    def _add(self, horizons: list["Horizon"], uniforms: Array, normals: Array) -> None:
        users: dict[PathSet, list[tuple[Horizon, PathSet]]] = defaultdict(list)
        for horizon in horizons:
            for paths in horizon.points:
                users[self._source(paths)].append((horizon, paths))
        exercised = any(tally.right for horizon in horizons for tally in horizon.tallies)
        shocks = self.tamed_shocks.drawn(uniforms)
        for source, own in users.items():
            steps = max(horizon.closes - paths.closes_passed for horizon, paths in own)
            splice = self.splice(source, uniforms[:steps], exercised and source == PathSet())
            for horizon, paths in own:
                self.tick()
                horizon.add(paths, splice, shocks, normals)
            del splice


class Horizon:
    """The trades of one expiry, which share their prices and their control variates.

    Every move is scaled by the factor that gives V0 the market's volatility, times exp(`correction`). The paths' own
    volatility at the forward is measured in every set: those that the trades need, and one at each of `log_stretches`.
    """

    def __init__(
        self,
        simulation: Simulation,
        expiry: Expiry,
        closes: int,
        tallies: list[Tally],
        correction: float = 0.0,
        log_stretches: Sequence[float] = (),
    ) -> None:
        self._simulation, self._expiry, self.closes, self.tallies = simulation, expiry, closes, tallies
        self.batch = BATCH if closes <= _LONG else ROWS
        self._controls: Array | float = 0.0
        self._edges = block_edges(closes, (closes,))
        self._rules: dict[tuple[float, float], StoppingRule] = {}
        self.points: dict[PathSet, list[tuple[Tally, str | Shift]]] = {
            PathSet(log_stretch=each): [] for each in log_stretches
        }
        for tally in tallies:
            for name, point in tally.plan.points.items():
                self.points.setdefault(point.paths, []).append((tally, name))
        self._puts: dict[PathSet, Array] = defaultdict(_rows)
        self._market = simulation.market.through(expiry)
        self._known_ahead: dict[Point, StepsAhead] = {}
        self.longest = closes - min(each.closes_passed for each in self.points)
        self._stretches = {each: self._marked(each) * math.exp(each.log_stretch + correction) for each in self.points}

    def finish(self) -> ControlledMean:
        controls, self._controls = self._controls, 0.0
        return ControlledMean(np.asarray(controls, dtype=float), self._simulation.paths // ROWS)

    def vols(self, mean: ControlledMean) -> dict[PathSet, float]:
        """At the forward. A set with no time left has none."""
        total_vols = {each: black.total_vol_at_the_forward(rows @ mean.weights) for each, rows in self._puts.items()}
        return {
            each: float(total / years**0.5) for each, total in total_vols.items() if (years := self._later(each).years)
        }

    @property
    def work(self) -> float:
        rebuilding = _REBUILD_WORK * (_FLOOR_WORK if self._stretches[PathSet()] > _FLOORED else 1)
        rebuilding *= _FLOOR_WORK if self._market.price_limit else 1
        # Each trade has bumps of its own, and under dividends each bump has its own prices.
        rebuilding += _BUMPED_WORK * len(self.tallies) * bool(self._market.dividends)
        return rebuilding * self.closes + _PAYOFF_WORK * len(self.tallies)

    def add(self, paths: PathSet, splice: Splice, shocks: Array, normals: Array) -> None:
        moves, later, growth = self.moves(paths, splice, normals), self._later(paths), self.ahead(paths).growth
        observed = {len(growth) - each for tally, _ in self.points[paths] for each in tally.plan.observed}
        edges = self._edges.tolist() if paths == PathSet() else []
        closes, count = CompoundedCloses(moves, growth, [*observed, *edges]), shocks.shape[1]
        fair_last = closes.at("prices", closes.ahead) * math.exp(-growth[-1])
        self._puts[paths] += _by_row(np.maximum(1 - fair_last, 0), count)
        users = sorted(self.points[paths], key=lambda each: each[0].plan.points[each[1]])
        for point, alike in groupby(users, key=lambda each: each[0].plan.points[each[1]]):
            own = closes
            if self._market.dividends and point != Point(paths):
                # The amounts are fixed, so at another spot or rate they take another share of the price.
                own = CompoundedCloses(moves, self.ahead(*point).growth, observed)
            for tally, name in alike:
                if name not in tally.states:
                    tally.states[name] = tally.trade.state(self._bumped(*point), later)
                path = Path.after(tally.states[name], own)
                tally.values[name] += _by_row(present_values(tally.trade.payoff, path), count)
                if name == "today":
                    found = [_by_row(each, count) for each in outcomes(tally.trade.payoff, path)]
                    tally.outcomes = tally.outcomes + np.reshape(found, (-1, ROWS))
        if paths == PathSet():
            self._add_controls(closes, splice, shocks)
            if rights := [(tally, tally.right) for tally in self.tallies if tally.right]:
                sample = self.sample(moves, splice)
                for tally, right in rights:
                    tally.premium += self._premiums(right, sample)

    def _add_controls(self, closes: CompoundedCloses, splice: Splice, shocks: Array) -> None:
        ahead, edges, typical = self.ahead(PathSet()), self._edges, self._typical_move
        factors = (self._stretches[PathSet()] * np.sqrt(ahead.weights)).astype(np.float32)
        forwards = np.exp(np.append(0, ahead.growth)).astype(np.float32)
        sums = self._simulation.tamed_shocks.sums(shocks, splice.sigmas, factors, typical, edges)
        fair = closes.at("prices", edges) / forwards[edges, None]
        averages = closes.at("totals", edges[-1:]) / float(forwards[1:].sum(dtype=float))
        self._controls += block_gains(edges, fair, averages, sums, typical, ROWS)

    def _bumped(self, paths: PathSet, spot: float, discount: float) -> Market:
        return self._simulation.market.bumped(spot, discount, discount - paths.carry)

    def ahead(self, paths: PathSet, spot: float = 0.0, discount: float = 0.0) -> StepsAhead:
        if (point := Point(paths, spot, discount)) not in self._known_ahead:
            self._known_ahead[point] = self._steps_ahead(*point)
        return self._known_ahead[point]

    def _steps_ahead(self, paths: PathSet, spot: float, discount: float) -> StepsAhead:
        later, count = self._later(paths), self.closes - paths.closes_passed
        ahead = self._bumped(paths, spot, discount).after(self._expiry.years - later.years).steps_ahead(later, count)
        if not paths.part_passed or not ahead.weights[0]:
            return ahead
        # What has passed of a step comes off the first alone, so that the later closes stay as far apart.
        weights = ahead.weights * (self._expiry.steps / (later.steps or 1))
        weights[0] = max(weights[0] - weights.sum() + ahead.weights.sum(), 0)
        return ahead._replace(weights=weights)

    def moves(self, paths: PathSet, splice: Splice, normals: Array) -> Moves:
        return market_moves(self._simulation.dynamics, splice, normals, self.ahead(paths), self._stretches[paths])

    def sample(self, moves: Moves, splice: Splice) -> Sample:
        """Its sigmas are those of an average step."""
        sigmas = splice.sigmas[: self.closes] * np.float32(self._average_factor)
        return compounded(moves.whole()), sigmas, splice.features

    @cached_property
    def usual_sigma(self) -> float:
        """Of an ordinary move, over the whole life."""
        events = self._stretches[PathSet()] ** 2 * total_variance(self._market.events)[0] / self.closes
        return math.sqrt(max(self._typical_move**2 - events, 0))

    @cached_property
    def _average_factor(self) -> float:
        return self._stretches[PathSet()] * math.sqrt(self.ahead(PathSet()).weights.mean() or 1)

    def rule(self, right: EarlyExercise) -> StoppingRule:
        simulation, market, stretch = self._simulation, self._market, self._stretches[PathSet()]
        boundary: BoundaryBetween
        if market.is_flat:
            place, years = 0.0, self._expiry.years
            per_step = FlatRates(*(each * years / self.closes for each in market.rates.through(years)))
            boundary = partial(ExerciseBoundary.flat, right.sign, per_step, self.closes)
        else:
            place = place_of(market.spot / right.strike, self._typical_move * self.closes**0.5)
            boundary = partial(dated_boundary, right.sign, market, self.ahead(PathSet()), stretch, place)
        if (right.sign, place) not in self._rules:
            count = min(PILOT_PATHS, self.batch)
            splice = simulation.splice(PathSet(), simulation.uniforms(_PILOT, 0, self.closes, count), True)
            pilot = self.sample(self.moves(PathSet(), splice, simulation.normals(_PILOT, 0, count)), splice)
            self._rules[right.sign, place] = StoppingRule(boundary, pilot, self.closes, self._typical_move)
        return self._rules[right.sign, place]

    def _premiums(self, right: EarlyExercise, sample: Sample) -> Array:
        simulation, market, years = self._simulation, self._simulation.market, self._expiry.years
        fair, sigmas, features = sample
        share = max(_PREMIUM_SHARE, min(_FEWEST_PREMIUMS / simulation.paths, 1))
        some = ROWS * math.ceil(share * fair.shape[1] / ROWS)
        part = fair[:, :some], sigmas[:, :some], [each[:some] for each in features]
        (premiums,) = self.rule(right).premiums(part, self.closes, np.array([market.spot / right.strike]))
        worth = right.strike * float(market.discount(years)) * fair.shape[1] / some
        return _by_row(worth * premiums, some)

    def _later(self, paths: PathSet) -> Expiry:
        expiry, passed = self._expiry, paths.closes_passed + paths.part_passed
        return expiry.after(passed * expiry.years / expiry.steps) if passed else expiry

    def _marked(self, paths: PathSet) -> float:
        market, years = self._simulation.market, np.array([self._later(paths).years])
        return float(marked_stretches(self._law(paths), years, market)[0]) if market.marks_volatility else 1.0

    @cached_property
    def _typical_move(self) -> float:
        return float(self._stretches[PathSet()] * at_the_forward(self._law(PathSet()))[0] / self.closes**0.5)

    def _law(self, paths: PathSet) -> Law:
        simulation, learned, later = self._simulation, self._simulation.trained.learned, self._later(paths)
        expiry, market = self._expiry, simulation.market
        steps = market.ordinary_steps(expiry)[None] * (later.steps / expiry.steps)
        growth = market.rates.growth(np.array([later.years])) + paths.carry * later.years
        events = np.sqrt(total_variance(self._market.events)[:1]) if self._market.events else None
        state = simulation.starts.states[paths.start][None]
        return learned.law(state, np.minimum(steps, learned.max_steps), growth, events)


def _rows() -> Array:
    return np.zeros(ROWS, np.float32)


def _by_row(values: Array | bool, paths: int) -> Array:
    return np.asarray(np.broadcast_to(values, paths).reshape(-1, ROWS).sum(0, dtype=np.float32))
