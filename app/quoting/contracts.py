"""Quoting a list of contracts: a row for each, and their total."""

from collections.abc import Callable, Iterator, Sequence

from sqlalchemy import Connection

from app import wording
from app.errors import ApiWarning, Json
from app.quoting.cache import ModelCache
from app.quoting.pending import PendingSimulation
from app.quoting.requests import ContractsRequest
from app.quoting.rows import contract_row, total_of, two_way_fields
from app.quoting.trades import naming, trade_of
from app.quoting.valuation import Valuation, value_at, worded
from app.quoting.warnings import valuation_warnings
from models.errors import ModelError
from models.pricing.base import NetworksMissingError, PricingResult, Result
from models.pricing.engines import both_sides, read_networks, simulate_rest
from models.pricing.networks.claims import scaling_of
from models.pricing.trade import Trade

MOST_NEW_NETWORKS = 1000
_ROUGH_PRICE, _ROUGH_INTERVAL, _ROUGH_UNIT = 0.05, 0.25, 2e-3
"""A numerical error is worth a warning if it passes these shares of the price, its interval, and the spot a year."""


@worded
def quote_contracts(
    connection: Connection, cache: ModelCache, symbol: str, request: ContractsRequest
) -> Json | PendingSimulation:
    valuation, trades = value_at(connection, cache, symbol, request), []
    model, market, warnings = valuation.model, valuation.market, list[ApiWarning]()
    for index, contract in enumerate(request.contracts):
        with naming(index):
            trade, own = trade_of(valuation, contract)
        trades.append(trade)
        warnings += own
    read = read_networks(trades, model, market, valuation.options())
    _require_priced(valuation, read)

    def answer(tick: Callable[[], None] = lambda: None) -> Json:
        results = _require_priced(valuation, simulate_rest(read, trades, model, market, valuation.options(tick)))
        rows = [contract_row(*each, market) for each in zip(request.contracts, trades, results, strict=True)]
        expiries = [trade.expiry for trade in trades]
        found = [*valuation_warnings(valuation, expiries), *warnings, *_warnings(trades, results, market.spot)]
        envelope = valuation.envelope(found, expiries)
        total = total_of(rows)
        if request.two_way:
            quantities = [each.quantity for each in request.contracts]
            sides, together = both_sides(results, trades, quantities, model, market, valuation.options(tick))
            rows = [row | two_way_fields(each) for row, each in zip(rows, sides, strict=True)]
            total |= two_way_fields(together)
        return {**envelope, "quotes": rows, "total": total}

    simulated = [trade.expiry for trade, result in zip(trades, read, strict=True) if result is None or request.two_way]
    return PendingSimulation(worded(answer), simulated, request.paths) if simulated else answer()


def _require_priced(valuation: Valuation, results: Sequence[Result | None]) -> list[PricingResult]:
    """One answer holds every contract, so the first failure refuses it, and one job trains all that is missing."""
    for index, result in enumerate(results):
        if isinstance(result, ModelError):
            with naming(index):
                raise result
    if missing := [(index, each) for index, each in enumerate(results) if isinstance(each, NetworksMissingError)]:
        raise valuation.training_job(missing, MOST_NEW_NETWORKS)
    return [each for each in results if isinstance(each, PricingResult)]


def _warnings(trades: list[Trade], results: list[PricingResult], spot: float) -> Iterator[ApiWarning]:
    yield from map(
        wording.warning, {each.reason: each for result in results for each in result.common_warnings}.values()
    )
    rough = []
    for index, (trade, result) in enumerate(zip(trades, results, strict=True)):
        for own in map(wording.warning, result.warnings):
            yield ApiWarning(own.code, f"contracts[{index}]: {own.message}")
        rough += [f"contracts[{index}]"] * is_rough(trade, result, spot)
    if rough:
        message = f"The numerical error is large beside the price of {', '.join(rough)}. Allow for `numerical_error`."
        yield ApiWarning("numerical_error_large", message)


def is_rough(trade: Trade, result: PricingResult, spot: float) -> bool:
    unit, (low, high) = spot if scaling_of(trade.payoff)[0] else 1, result.interval
    harmless = _ROUGH_PRICE * abs(result.price), _ROUGH_UNIT * unit * trade.expiry.years, _ROUGH_INTERVAL * (high - low)
    return bool(result.error > max(harmless))
