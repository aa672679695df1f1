"""The simulation engine of the default method.

    price = mean over paths of the discounted cash flows, less the gains of the control hedges

The paths are risk-neutral already: each step is drawn with the weights of the version's one-step pricing kernel.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np

from models.errors import Finding, ModelError
from models.market import Expiry, Market
from models.numerics import black
from models.payoffs.base import exercise_value
from models.payoffs.kinds.vanilla import Vanilla
from models.pricing import lattice
from models.pricing.base import Model, Options, Pricer, PricingResult, Result
from models.pricing.certain import certain_result, ending_at
from models.pricing.greeks import TODAY, VOL_DOWN, VOL_UP, Greeks, Scenarios, as_floats, exercised
from models.pricing.networks.key import MOST_STEPS
from models.pricing.networks.spliced import SplicedNetworks
from models.pricing.simulation.controls import ControlledMean
from models.pricing.simulation.plan import PathSet, Plan, StartStates
from models.pricing.simulation.run import ROWS, Horizon, Simulation, Tally
from models.pricing.surface import Smiles, spot_bump, surface_warnings, vol_band
from models.pricing.trade import Trade, figures, present_values
from models.pricing.vanillas import VanillaGrid, VanillaResults
from models.spliced.model import SplicedModel

MOST_PATHS, MOST_TRADES = 2**20, 400
_USUAL_PATHS = 2**17, 2**15, 10 * ROWS
"""By how many of the level and recent moves the version's volatility depends on: each calls for more sets of paths.
These beat a network's error on six months, within a second."""
_LADDER = (-0.8, -0.4, -0.2, -0.1, 0.0, 0.1, 0.4)
"""Logs of the factors on V0's stretch at which the paths' volatility is measured, to interpolate a mark."""
_MOST_WORK = 6e9
"""In steps of one path: about two minutes of one core."""


class SplicedSimulation(Pricer[SplicedModel]):
    def __init__(self, model: Model[SplicedModel], market: Market, options: Options) -> None:
        super().__init__(model, market, options)
        dynamics = model.trained.learned.dynamics
        usual = _USUAL_PATHS[dynamics.uses_volatility + dynamics.uses_level]
        self._paths = ROWS * math.ceil((options.paths or usual) / ROWS)
        self._starts = StartStates(model, market)
        self._smiles = cache(lambda expiry: Smiles(model, market, expiry))

    def warnings(self, expiries: Sequence[Expiry]) -> list[Finding]:
        """Paths need no V0, but the intervals and the marks do."""
        return surface_warnings(self.model, self.market, expiries, self._starts.states["today"])

    def price(self, trades: Sequence[Trade]) -> list[Result]:
        if len(trades) > MOST_TRADES:
            raise ModelError("too_many_simulated", count=len(trades), most=MOST_TRADES)
        simulation = Simulation(self.model.trained, self.market, self._starts, self.options.tick)
        tallies = [self._tally(trade) for trade in trades]
        alike: dict[tuple[Expiry, int], list[Tally]] = defaultdict(list)
        for tally in tallies:
            if isinstance(tally, Tally):
                alike[tally.trade.expiry, tally.plan.closes].append(tally)
        horizons = [Horizon(simulation, *key, own) for key, own in alike.items()]
        if horizons and (work := simulation.work(horizons)) * self._paths > _MOST_WORK:
            raise ModelError("simulation_too_large", paths=self._paths, allowed=int(_MOST_WORK / work) // ROWS * ROWS)
        if self.market.marks_volatility:
            corrections = self._corrections(simulation, list(alike))
            horizons = [Horizon(simulation, *key, alike[key], each) for key, each in corrections.items()]
        simulation.run(horizons, self._paths)
        results: dict[Tally, PricingResult] = {}
        for horizon in horizons:
            self.options.tick()
            mean = horizon.mean()
            vols = horizon.vols(mean)
            results |= {tally: self._result(tally, mean, vols) for tally in horizon.tallies}
        return [results[each] if isinstance(each, Tally) else each for each in tallies]

    def price_vanillas(self, grid: VanillaGrid) -> VanillaResults:
        """The cheap side is simulated, and the other follows by parity."""
        shape, market, cheap_signs = grid.strikes.shape, self.market, grid.cheap_signs
        trades = [
            Trade(
                Vanilla(type="call" if cheap_signs[at] > 0 else "put", strike=grid.strikes[at].item()),
                grid.expiries[at[0]],
            )
            for at in np.ndindex(shape)
        ]
        simulated, figures = iter(self.price([each for each in trades if each.expiry.steps])), []
        for trade in trades:
            result = next(simulated) if trade.expiry.steps else certain_result(trade, market)
            if isinstance(result, Exception):
                raise result
            figures.append([result.price, result.error, *result.greeks])
        cheap, error, *greeks = np.transpose(figures).reshape(-1, *shape)

        scenarios = Scenarios(market, grid.expiries, spot_bump(self.model), VOL_UP)
        gains = scenarios.discounts[..., None, None] * (scenarios.forwards[..., None, None] - grid.strikes)
        forward = grid.signs * (grid.signs != cheap_signs) * gains
        straight = scenarios.greeks(forward, curved=0 * forward)
        moneyness = grid.strikes / grid.forwards
        total_vol = black.implied_total_vol(cheap / (grid.discounts * grid.forwards), moneyness)
        band = vol_band(
            self.model.trained.learned, self._starts.states["today"], scenarios.steps[TODAY], moneyness, total_vol
        )
        unpaid = np.broadcast_to((cheap <= 0) & (scenarios.steps[TODAY, :, None, None] > 0), grid.signs.shape)
        return VanillaResults(
            cheap + forward[TODAY],
            Greeks(*(own + other for own, other in zip(greeks, straight, strict=True))),
            total_vol,
            band,
            self.warnings(grid.expiries),
            price_error=error,
            notes={tuple(index): Finding("too_few_paths_paid") for index in np.argwhere(unpaid).tolist()},
            paths=self._paths,
        )

    def _corrections(self, simulation: Simulation, keys: list[tuple[Expiry, int]]) -> dict[tuple[Expiry, int], float]:
        """The log factors on V0's stretches that give these very paths the market's volatility.

        Larger moves also compound to a larger drag, so paths do not scale quite as V0's law does.
        """
        market, found = self.market, {}
        unmarked = [-math.log(self._smiles(expiry).stretch) for expiry, _ in keys]
        trials = [Horizon(simulation, *key, [], 0.0, [*_LADDER, own]) for key, own in zip(keys, unmarked, strict=True)]
        simulation.run(trials, self._paths)
        for key, trial, own in zip(keys, trials, unmarked, strict=True):
            measured = trial.vols(trial.mean())
            natural, *vols = (measured[PathSet(log_stretch=each)] for each in (own, *_LADDER))
            wanted = (natural if market.vol is None else market.vol) + market.vol_shift
            if not 0 < vols[0] <= wanted <= vols[-1]:
                raise ModelError("volatility_out_of_reach", vol=wanted)
            found[key] = float(np.interp(math.log(wanted), np.log(vols), _LADDER))
        return found

    def _tally(self, trade: Trade) -> Tally | ModelError:
        if trade.expiry.steps > MOST_STEPS:
            return ModelError("too_many_steps", steps=trade.expiry.steps, most=MOST_STEPS)
        try:
            smiles = self._smiles(trade.expiry)
        except ModelError as error:
            return error
        plan = Plan(trade, trade.state(self.market), self._starts, smiles.stretch, float(smiles.total_vols[TODAY]))
        return Tally(trade, plan, self.market)

    def _result(self, tally: Tally, mean: ControlledMean, vols: dict[PathSet, float]) -> PricingResult:
        trade, smiles, weights = tally.trade, self._smiles(tally.trade.expiry), mean.weights
        values, rows = tally.values @ weights, tally.values[0] + tally.premium.astype(float)
        greeks = np.array(tally.plan.greeks(values, vols, self.market.vol is not None))
        price, higher, lower = values[[0, *Plan.VOL_POINTS]] + max(float(tally.premium @ weights), 0)
        if tally.right:
            premiums = lattice.premiums(tally.right, smiles.scenarios, smiles.total_vols_at(tally.right.strike))
            greeks += smiles.scenarios.greeks(premiums, smiles.vol_change)
            higher, lower = np.array([higher, lower]) + premiums[[VOL_UP, VOL_DOWN]] - premiums[TODAY]
        # The hedges may take a value that is nearly nothing below it.
        floor, right = 0.0 if rows.min() >= 0 else -math.inf, trade.payoff.early_exercise()
        if right and (now := float(exercise_value(right.side, np.array(self.market.spot), right.strike))):
            floor, greeks = now, np.array(exercised(right.sign)) if now >= price else greeks
        ends = np.maximum([price, *self._interval(trade, price, higher, lower)], floor)
        error = math.hypot(mean.standard_error(rows), self._payment(trade, smiles) / self._paths)
        found = figures(trade.payoff, tally.outcomes @ weights) | {"paths": self._paths}
        return PricingResult(
            float(ends[0]), as_floats(greeks), (float(ends.min()), float(ends.max())), error, found, engine="simulation"
        )

    def _interval(self, trade: Trade, price: float, higher: float, lower: float) -> Sequence[float]:
        """V0 also knows how unsure the skew is, which matters most to a European such as a digital."""
        if trade.payoff.EUROPEAN and not isinstance(trade.payoff, Vanilla):
            (known,) = SplicedNetworks(self.model, self.market, self.options).price([trade])
            if isinstance(known, PricingResult):
                return [price + end - known.price for end in known.interval]
        return [float(end) for end in self._smiles(trade.expiry).at_band(*np.array([price, higher, lower]))]

    def _payment(self, trade: Trade, smiles: Smiles) -> float:
        """About what one more path could pay. It keeps the error honest where too few paid to show it."""
        state, reach = trade.state(self.market), math.exp(min(smiles.total_vols[TODAY], 1))
        levels = np.array([state.spot, *(price for price, _ in trade.payoff.levels(state.fixings))])
        around = present_values(trade.payoff, ending_at(state, np.outer([1 / reach, reach], levels).ravel()))
        return float(np.abs(np.subtract(*np.broadcast_to(around, 2 * len(levels)).reshape(2, -1))).max())
