"""What a hedger knows of a contract at each close. It follows from the prices in its terms and from what it reads."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.market import StepsAhead
from models.payoffs.base import Payoff, Watched
from models.payoffs.path import Array, Closes, Path, Schedule
from models.payoffs.state import TradeState
from models.pricing.certain import value_ending_at
from models.pricing.european import pieces_of
from models.pricing.hedging.least_variance import Gauge, Situation, time_weights
from models.series import Floats

# Judgements.
_MOST_STRIKES, _MOST_BARRIERS = 4, 2  # each adds a table, and a barrier doubles them all
_MEMORY = 30  # steps, over which today's volatility gives way to the usual one
_LIFE_RATIO = 5.0  # between the rows for the life left, in a table that also has rows for the next observation


@dataclass(frozen=True)
class PathBatch:
    """Paths to one expiry. Arrays have a column for each, and prices are over the spot."""

    fair: Array
    sigmas: Array
    """The scale of each move, if it were an average step's."""
    features: list[Array]
    ahead: StepsAhead
    usual_sigma: float

    @cached_property
    def growth(self) -> Floats:
        return np.append(0, self.ahead.growth)

    @cached_property
    def prices(self) -> Array:
        return np.asarray(self.fair * np.exp(self.growth).astype(np.float32)[:, None])

    @cached_property
    def logs(self) -> Array:
        """Of the fair price, at each close but the last."""
        return np.asarray(np.log(self.fair[:-1] + np.float32(1e-30)))

    def deviations(self, ends: Array | int) -> Array:
        """A forecast of the log price's, from each close to its one of `ends`."""
        now, events = np.arange(len(self.sigmas)), np.zeros(len(self.fair))
        for close, variance in self.ahead.events:
            events[close + 1 :] += variance
        steps = np.append(0, np.cumsum(self.ahead.weights / (self.ahead.weights.mean() or 1)))
        left = steps[ends] - steps[now]
        recent = left / (1 + left / _MEMORY)
        rest = (left - recent) * self.usual_sigma**2 + events[ends] - events[now] + 1e-20
        return np.asarray(
            np.sqrt(recent.astype(np.float32)[:, None] * self.sigmas**2 + rest.astype(np.float32)[:, None])
        )


def situation_of(payoff: Payoff, state: TradeState, batch: PathBatch, read: Closes, ends: Array | None) -> Situation:
    """`read` are the closes that the payoff was valued on, and `ends` the close at which each path's contract ends."""
    count, levels = len(batch.logs), payoff.levels(state.fixings)
    left, deviations = count - np.arange(count, dtype=float), batch.deviations(count)
    to_expiry = time_weights(left)

    def gauge(level: float, close: Array | int, scale: Array = deviations, times: Floats = to_expiry) -> Gauge:
        """The distance of the forward for that close."""
        offsets = np.broadcast_to(batch.growth[close] - math.log(level / state.spot), count)
        return Gauge((batch.logs + offsets.astype(np.float32)[:, None]) / scale, times)

    reads = set(vars(read))
    strikes = _strikes(payoff, state, float(deviations[0, 0]))
    barriers = [price for price, each in levels if each is Watched.AT_EVERY_CLOSE][:_MOST_BARRIERS]
    gauges = [gauge(each, np.arange(count)) for each in barriers]
    if "totals" in reads:
        gauges += [Gauge(_mean_distances(each, state, batch, read, deviations), to_expiry) for each in strikes]
    else:
        gauges += [gauge(each, count) for each in strikes]
    if not any(each is Watched.AT_EVERY_CLOSE for _, _, each in payoff.prices()):
        gauges += [Gauge(each / deviations, to_expiry) for each in _from_extremes(state, batch, read)]
    if len(observed := observed_closes(payoff, state, count)):
        following = np.append(observed, count)[np.searchsorted(observed, np.arange(count), "right")]
        rows = (
            time_weights(following - np.arange(count, dtype=float))[:, None]
            * time_weights(left, _LIFE_RATIO)[..., None]
        )
        triggers = [price for price, each in levels if each is Watched.AT_OBSERVATIONS][:_MOST_STRIKES]
        gauges += [gauge(each, following, batch.deviations(following), rows.reshape(count, -1)) for each in triggers]
    regimes = np.zeros(batch.logs.shape, np.intp)
    for number, level in enumerate(each / state.spot for each in barriers):
        # The spot may be beyond a barrier, so its side shows better in which extreme the payoff reads.
        is_above = "highs" in reads and ("lows" not in reads or level * state.spot >= max(barriers) * (1 - 1e-9))
        regimes += (read.highs[:-1] >= level if is_above else read.lows[:-1] <= level) << number
    is_live = None if ends is None else np.arange(count)[:, None] < ends
    return Situation(gauges or [gauge(state.spot, count)], regimes, 2 ** len(barriers), is_live)


def observed_closes(payoff: Payoff, state: TradeState, count: int) -> Array:
    schedule: Schedule = (
        payoff.position(state).schedule if payoff.in_parts() else Schedule(state.observations.before_expiry)
    )
    return np.unique(np.maximum(count - np.array(schedule.before_expiry, np.intp), 1))


def last_closes(payoff: Payoff, path: Path, ahead: StepsAhead) -> Array | None:
    """The close of each path's last cash flow. None if that is always the close of expiry."""
    dates, state = [flow.years for flow in payoff.cash_flows(path)], path.state
    if state is None or any(each is None for each in dates):
        return None
    last = np.ravel(np.max(np.broadcast_arrays(*(each for each in dates if each is not None)), axis=0))
    closes, years = np.arange(1, path.ahead + 1), state.elapsed + ahead.years
    if before := path.schedule.before_expiry:
        # An observation's own date is exact, where the closes' dates may be estimates.
        closes = path.ahead - np.array([*before, 0])
        years = path.years_to(np.arange(path.observations - len(before), path.observations + 1))
    return np.asarray(closes[years.searchsorted(last - 1e-9).clip(max=len(closes) - 1)])


def _strikes(payoff: Payoff, state: TradeState, total_vol: float) -> list[float]:
    """Of a payoff on the last close, the few at which it bends or jumps most, among those that paths may reach."""
    if not payoff.EUROPEAN:
        return [price for price, each in payoff.levels(state.fixings) if each is Watched.AT_EXPIRY][:_MOST_STRIKES]
    pieces = pieces_of(payoff, state.spot, lambda finals: value_ending_at(payoff, state, finals)[None])
    sizes = np.abs(np.diff(pieces.slopes[:, 0])) * pieces.levels * total_vol + np.abs(pieces.jumps[:, 0])
    sizes /= 1 + (np.log(pieces.levels / state.spot) / (2 * total_vol)) ** 4
    largest = np.argsort(-sizes)[:_MOST_STRIKES]
    strikes: list[float] = pieces.levels[largest[sizes[largest] > 1e-6 * sizes.max()]].tolist()
    return strikes


def _mean_distances(strike: float, state: TradeState, batch: PathBatch, read: Closes, deviations: Array) -> Array:
    """Of the expected mean of all the closes from a strike."""
    count, forwards = len(batch.logs), np.exp(batch.growth[1:])
    to_come = batch.fair[:-1] * np.cumsum(forwards[::-1])[::-1].astype(np.float32)[:, None]
    needed = (strike * (len(state.past) + count) - float(state.past.sum())) / state.spot
    return np.asarray((read.totals[:-1] + to_come - needed) / (to_come * deviations * 3**-0.5 + 1e-30))


def _from_extremes(state: TradeState, batch: PathBatch, read: Closes) -> list[Array]:
    """The logs of the price over the highest close so far, and over the lowest, where the payoff reads them."""
    seen = np.append(state.past, state.opening or state.spot) / state.spot
    found = []
    for name, join in (("highs", np.maximum), ("lows", np.minimum)):
        if name in vars(read):
            extreme = join(getattr(read, name)[:-1], np.float32(join.reduce(seen)))
            found.append(np.log((batch.prices[:-1] + 1e-30) / (extreme + 1e-30)))
    return found
