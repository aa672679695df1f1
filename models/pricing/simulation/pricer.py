"""The simulation engine of the default method.

    price = mean over paths of the discounted cash flows, less the gains of the control hedges

The paths are risk-neutral already: each step is drawn with the weights of the version's one-step pricing kernel.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from models.errors import Finding, ModelError
from models.market import Expiry, Market, Shift
from models.numerics import black
from models.payoffs.base import exercise_value
from models.payoffs.kinds.vanilla import Vanilla
from models.payoffs.state import TradeState
from models.pricing import lattice
from models.pricing.base import Model, Options, Pricer, PricingResult, Result
from models.pricing.certain import certain_result, value_ending_at
from models.pricing.european import pieces_of
from models.pricing.greeks import TODAY, VOL_DOWN, VOL_UP, Greeks, Scenarios, as_floats, exercised
from models.pricing.hedging.risk import HedgeRisk
from models.pricing.hedging.simulated import Hedged, HedgeSimulation
from models.pricing.simulation import marks
from models.pricing.simulation.controls import ControlledMean
from models.pricing.simulation.dated_exercise import dated_premiums
from models.pricing.simulation.marks import Life
from models.pricing.simulation.plan import PathSet, Plan, Point, StartStates, closes_ahead
from models.pricing.simulation.run import ROWS, Horizon, Simulation, Tally
from models.pricing.surface import VOL_ERROR, VOL_LOW, Smiles, spot_bump, surface_warnings, vol_band
from models.pricing.trade import Trade, figures
from models.pricing.vanillas import VanillaGrid, VanillaResults
from models.series import Floats
from models.spliced.model import SplicedModel

MOST_PATHS, MOST_TRADES, _MOST_STEPS = 2**20, 400, 4224
_USUAL_PATHS = 2**17, 2**15, 10 * ROWS
"""By how many of the level and recent moves the version's volatility depends on: each calls for more sets of paths.
These beat a network's error on six months, within a second."""
_MOST_WORK = 6e9
"""In steps of one path: about two minutes of one core."""


class SplicedSimulation(Pricer[SplicedModel]):
    def __init__(self, model: Model[SplicedModel], market: Market, options: Options) -> None:
        super().__init__(model, market, options)
        dynamics = model.trained.learned.dynamics
        usual = _USUAL_PATHS[dynamics.uses_volatility + dynamics.uses_level]
        self._paths = ROWS * math.ceil((options.paths or usual) / ROWS)
        self._starts = StartStates(model, market, options.shifts)
        self._smiles = cache(lambda expiry: Smiles(model, market, expiry))

    def warnings(self, expiries: Sequence[Expiry]) -> list[Finding]:
        """Paths need no V0, but the intervals and the marks do."""
        return surface_warnings(self.model, self.market, expiries, self._starts.states["today"])

    def simulation(self) -> Simulation:
        return Simulation(self.model.trained, self.market, self._starts, self._paths, self.options.tick)

    def hedge_vanillas(self, grid: VanillaGrid, results: VanillaResults) -> HedgeRisk[Floats]:
        signs, strikes, total_vols = np.broadcast_arrays(grid.signs, grid.strikes, results.total_vol)
        live = [at for at in np.ndindex(signs.shape) if grid.expiries[at[0]].steps]
        hedged = [
            Hedged(_vanilla(signs.item(at), strikes.item(at), grid.expiries[at[0]]), 1, total_vols.item(at))
            for at in live
        ]
        risks = np.zeros((*signs.shape, len(HedgeRisk._fields)))
        for at, outcomes in zip(live, HedgeSimulation(self.simulation(), hedged).run()[0], strict=True):
            risks[at] = outcomes.measured()[0]
        return HedgeRisk(*np.moveaxis(risks, -1, 0))

    def price(self, trades: Sequence[Trade]) -> list[Result]:
        if len(trades) > MOST_TRADES:
            raise ModelError("too_many_simulated", count=len(trades), most=MOST_TRADES)
        simulation = self.simulation()
        planned = [self._tallies(trade) for trade in trades]
        alike: dict[Life, list[Tally]] = defaultdict(list)
        for tally in (tally for each in planned if isinstance(each, dict) for tally in each):
            alike[tally.trade.expiry, tally.plan.closes].append(tally)
        horizons = [Horizon(simulation, *key, own) for key, own in alike.items()]
        if horizons and (work := simulation.work(horizons)) * self._paths > _MOST_WORK:
            raise ModelError("simulation_too_large", paths=self._paths, allowed=int(_MOST_WORK / work) // ROWS * ROWS)
        corrected = dict.fromkeys(alike, 0.0)
        if self.market.marks_volatility:
            corrected = marks.corrections(simulation, {life: self._smiles(life[0]).stretch for life in alike})
        if self.options.shifts:
            self._add_shifts(simulation, alike, corrected)
        if self.market.marks_volatility or self.options.shifts:
            horizons = [Horizon(simulation, *life, own, corrected[life]) for life, own in alike.items()]
        found: dict[Tally, Floats] = {}
        for horizon, mean in simulation.run(horizons):
            vols = horizon.vols(mean)
            found |= {tally: self._figures(tally, mean, vols) for tally in horizon.tallies}
        return [
            self._result(trade, np.sum([share * found[tally] for tally, share in each.items()], axis=0))
            if isinstance(each, dict)
            else each
            for trade, each in zip(trades, planned, strict=True)
        ]

    def price_vanillas(self, grid: VanillaGrid) -> VanillaResults:
        """The cheap side is simulated, and the other follows by parity."""
        shape, market, cheap_signs = grid.strikes.shape, self.market, grid.cheap_signs
        trades = [
            _vanilla(cheap_signs.item(at), grid.strikes.item(at), grid.expiries[at[0]]) for at in np.ndindex(shape)
        ]
        for expiry in grid.expiries:
            # A mark that some expiry cannot take is refused before any work is done.
            if expiry.steps:
                self._smiles(expiry)
        simulated, figures = iter(self.price([each for each in trades if each.expiry.steps])), []
        for trade in trades:
            result = next(simulated) if trade.expiry.steps else certain_result(trade, market)
            if isinstance(result, Exception):
                raise result
            figures.append([result.price, result.error, *result.greeks])
        cheap, error, *greeks = np.transpose(figures).reshape(-1, *shape)

        scenarios = Scenarios(market, grid.expiries, spot_bump(self.model, market), VOL_UP)
        gains = scenarios.discounts[..., None, None] * (scenarios.forwards[..., None, None] - grid.strikes)
        forward = grid.signs * (grid.signs != cheap_signs) * gains
        straight = scenarios.greeks(forward, curved=0 * forward)
        moneyness = grid.strikes / grid.forwards
        total_vol = black.implied_total_vol(cheap / (grid.discounts * grid.forwards), moneyness)
        band = vol_band(self.model.trained.learned, self._starts.states["today"], scenarios, moneyness, total_vol)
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

    def _add_shifts(self, simulation: Simulation, alike: dict[Life, list[Tally]], corrected: dict[Life, float]) -> None:
        """As more points of each plan. A right to exercise early needs a rule for each market, so it takes none,
        even if it is not worth using in today's.
        """
        shifts = self.options.shifts
        served = {life: [each for each in alike[life] if not each.trade.payoff.early_exercise()] for life in alike}
        vol_shifts = {each.vol_shift for each in shifts} - {0.0}
        guesses = {life: dict(self._guesses(life[0], vol_shifts)) for life, own in served.items() if own}
        for life, stretches in marks.shifted_stretches(simulation, guesses, corrected).items():
            for shift in (each for each in shifts if each.vol_shift in stretches):
                with suppress(ModelError):
                    self.market.shifted(shift).net_spot(life[0])
                    paths = PathSet(self._starts.under(shift), stretches[shift.vol_shift], shift.rate_shift)
                    for tally in served[life]:
                        tally.plan.points[shift] = Point(paths, shift.spot, shift.rate_shift)

    def _guesses(self, expiry: Expiry, vol_shifts: set[float]) -> Iterator[tuple[float, float]]:
        """V0's log factor on today's moves, for each shift that it can take."""
        for vol_shift in vol_shifts:
            with suppress(ModelError):
                shifted = Smiles(self.model, self.market.shifted(Shift(vol_shift=vol_shift)), expiry)
                yield vol_shift, math.log(shifted.stretch / self._smiles(expiry).stretch)

    def _tallies(self, trade: Trade) -> dict[Tally, float] | ModelError:
        """Each with its share of the trade."""
        if trade.expiry.steps > _MOST_STEPS:
            return ModelError("too_many_steps", steps=trade.expiry.steps, most=_MOST_STEPS)
        try:
            smiles, state = self._smiles(trade.expiry), trade.state(self.market)
        except ModelError as error:
            return error
        scales = self._starts, smiles.stretch, float(smiles.total_vols[TODAY])
        plans = {Plan(trade, state, closes, *scales): share for share, closes in closes_ahead(trade, state)}
        for plan in () if self.options.greeks else plans:
            plan.points = {"today": plan.points["today"]}
        return {Tally(trade, plan, state): share for plan, share in plans.items()}

    def _figures(self, tally: Tally, mean: ControlledMean, vols: dict[PathSet, float]) -> Floats:
        """The price, the same at a higher and a lower volatility, its error and its floor; then the Greeks, the prices
        under the shifts, and the outcomes. NaN stands for one that was not asked for, or not found.
        """
        values = {name: float(rows @ mean.weights) for name, rows in tally.values.items()}
        greeks = np.full(len(Greeks._fields), math.nan)
        if self.options.greeks:
            greeks[:] = tally.plan.greeks(values, vols, self.market.vol is not None)
        prices = np.array([values.get(name, math.nan) for name in ("today", "vol up", "vol down")])
        if tally.right:
            smiles = self._smiles(tally.trade.expiry)
            expiry, total_vols = tally.trade.expiry, smiles.total_vols_at(tally.right.strike)
            if self.market.through(expiry).is_flat:
                premiums = lattice.premiums(tally.right, smiles.scenarios, total_vols)
            else:
                premiums = dated_premiums(tally.right, smiles, expiry, tally.plan.closes, total_vols)
            greeks += smiles.scenarios.greeks(premiums, smiles.vol_change)
            prices += (
                max(float(tally.premium @ mean.weights), 0) + premiums[[TODAY, VOL_UP, VOL_DOWN]] - premiums[TODAY]
            )
        # The hedges may take a value that is nearly nothing below it.
        floors = {name: 0.0 if rows.min() >= 0 else -math.inf for name, rows in tally.values.items()}
        error = mean.standard_error(tally.values["today"] + tally.premium.astype(float))
        shifted = [max(values[each], floors[each]) if each in values else math.nan for each in self.options.shifts]
        return np.concatenate([prices, [error, floors["today"]], greeks, shifted, tally.outcomes @ mean.weights])

    def _result(self, trade: Trade, found: Floats) -> PricingResult:
        shifts = self.options.shifts
        sizes = np.cumsum([5, len(Greeks._fields), len(shifts)])
        (price, higher, lower, error, floor), greeks, shifted, means = np.split(found, sizes)
        state, smiles, right = trade.state(self.market), self._smiles(trade.expiry), trade.payoff.early_exercise()
        error = math.hypot(error, _payment(trade, state, smiles) / self._paths)
        if right and (now := float(exercise_value(right.side, np.array(state.spot), right.strike))):
            floor = now
            if now >= price:
                greeks, error = np.array(exercised(right.sign)), error * (now - price < 3 * error)
        if trade.payoff.EUROPEAN:
            # V0 also knows how unsure the skew is, which matters most to a payoff such as a digital.
            pieces = pieces_of(
                trade.payoff, state.spot, lambda finals: value_ending_at(trade.payoff, state, finals)[None]
            )
            known = pieces.values(smiles.forwards, smiles.width, smiles.otm_values)[:, 0]
            others = price + known[VOL_LOW:VOL_ERROR] - known[TODAY]
        else:
            others = np.array(smiles.at_band(price, higher, lower))
        ends = np.maximum([price, *others], floor).tolist()
        own = figures(trade.payoff, state, means) | {"paths": self._paths}
        result = PricingResult(ends[0], as_floats(greeks), (np.min(ends).item(), np.max(ends).item()), error, own)
        prices = zip(shifts, shifted.tolist(), strict=True)
        return replace(result, engine="simulation", shifted={key: each for key, each in prices if not math.isnan(each)})


def _vanilla(sign: float, strike: float, expiry: Expiry) -> Trade:
    return Trade(Vanilla(type="call" if sign > 0 else "put", strike=strike), expiry)


def _payment(trade: Trade, state: TradeState, smiles: Smiles) -> float:
    """About what one more path could pay. It keeps the error honest where too few paid to show it."""
    reach = math.exp(min(smiles.total_vols[TODAY], 1))
    levels = np.array([state.spot, *(price for price, _ in trade.payoff.levels(state.fixings))])
    return float(
        np.abs(
            value_ending_at(trade.payoff, state, levels * reach) - value_ending_at(trade.payoff, state, levels / reach)
        ).max()
    )
