"""From a request to the parts that value it. A trade that belongs to none is refused here, alone."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError
from sqlalchemy import Connection

from app.errors import Json, RefusalError, invalid, shown
from app.portfolio.requests import Named, Part, PortfolioRequest, Position
from app.quoting.cache import ModelCache
from app.quoting.pending import AwaitJobError
from app.quoting.requests import MAX_CONTRACTS, ValuationRequest
from app.quoting.valuation import value_at
from app.store import markets, underlyings
from app.store.underlyings import Underlying
from models.errors import KernelquoteError

_AT_ONCE, _A_PART, _LOADING = 8.0, 50.0, 0.2
"""In running snowballs with their Greeks, which take a tenth of a second each: the most that is valued without a job,
the work of one part, and that of loading an underlying."""
_FEWEST_IN_A_PART = 10
"""Each part draws its own paths, which costs as much as a few trades do."""
_USUAL_PATHS = 2**15


@dataclass(frozen=True)
class Plan:
    outline: Json
    """All of the answer that is known before any pricing. `answer.assemble` completes it."""
    parts: list[tuple[Underlying, Part]]

    @property
    def is_quick(self) -> bool:
        work = sum(_LOADING + sum(_work(each, part) for each in part.positions.values()) for _, part in self.parts)
        return work <= _AT_ONCE and all(underlying.active_version for underlying, _ in self.parts)


def plan(connection: Connection, cache: ModelCache, request: PortfolioRequest) -> Plan:
    known: dict[str, tuple[Underlying, str | None] | RefusalError] = {}
    held: dict[Underlying, dict[int, Position]] = defaultdict(dict)
    rows = []
    for index, given in enumerate(request.trades):
        row, position = _checked(given)
        if (symbol := row["underlying"]) is not None:
            found = known[symbol] = known.get(symbol) or _look_up(connection, symbol)
            if isinstance(found, RefusalError):
                row["error"] = row["error"] or found.as_problem()
            else:
                row |= {"underlying": found[0].symbol, "currency": found[1], "is_known": True}
                held[found[0]] |= {index: position} if position else {}
        rows.append(row)
    now, then = (_by_underlying(connection, name, getattr(request, name)) for name in ("markets", "explain_markets"))
    parts = []
    for underlying, positions in held.items():
        whole = Part(
            symbol=underlying.symbol,
            market=request.market_with(now.get(underlying.id)),
            positions=positions,
            scenarios=request.scenarios,
            explain_from=request.explain_from,
            explain_market=then.get(underlying.id),
        )
        parts += [(underlying, each) for each in _split(connection, cache, whole)]
    asked = request.model_dump(mode="json", include={"as_of", "explain_from", "scenarios"})
    return Plan(asked | {"trades": rows}, parts)


def _checked(given: Any) -> tuple[Json, Position | None]:
    """The start of a trade's row, with whichever of its names can be read."""
    row: Json = dict.fromkeys(("id", "line", "underlying", "currency", "error")) | {"is_known": False}
    if not isinstance(given, dict):
        detail = f"The trade {shown(given)} is not an object. Give its underlying, payoff and maturity as fields."
        return row | {"error": RefusalError("invalid_request", detail).as_problem()}, None
    for name in Named.model_fields.keys() & given.keys():
        with suppress(ValidationError):
            row[name] = getattr(Named.model_validate({"underlying": "", name: given[name]}), name)
    if isinstance(fault := given.get("fault"), str):
        return row | {"error": RefusalError("bad_row", fault[:1000]).as_problem()}, None
    try:
        return row, Position.model_validate(given)
    except ValidationError as error:
        return row | {"error": invalid(error.errors()).as_problem()}, None


def _look_up(connection: Connection, symbol: str) -> tuple[Underlying, str | None] | RefusalError:
    """With its currency."""
    try:
        underlying = underlyings.get(connection, symbol)
    except RefusalError as refusal:
        return refusal
    return underlying, markets.load(connection, underlying).currency


def _by_underlying(
    connection: Connection, field: str, given: Mapping[str, ValuationRequest]
) -> dict[str, ValuationRequest]:
    """A misspelt symbol refuses the request, or its trades would be valued in a market that nobody meant."""
    found: dict[str, ValuationRequest] = {}
    for symbol, market in given.items():
        if (underlying := underlyings.find(connection, symbol)) is None:
            detail = f"{field} names {shown(symbol)}, and there is no such underlying. Check its spelling, or drop it."
            raise RefusalError("unknown_underlying", detail)
        if found.setdefault(underlying.id, market) is not market:
            raise RefusalError("repeated_parameter", f"{field} names {underlying.symbol} twice. Give it once.")
    return found


def _split(connection: Connection, cache: ModelCache, whole: Part) -> Iterator[Part]:
    positions = whole.positions
    if whole.market.two_way and len(positions) > MAX_CONTRACTS:
        detail = (
            f"two_way hedges an underlying's trades together, at most {MAX_CONTRACTS} of them, and {whole.symbol} has "
            f"{len(positions):,}. Split the request, or leave two_way out."
        )
        raise RefusalError("too_many_trades", detail)
    count = math.ceil(sum(_work(each, whole) for each in positions.values()) / _A_PART)
    count = 1 if whole.market.two_way else max(min(count, len(positions) // _FEWEST_IN_A_PART), 1)
    market = _pinned(connection, cache, whole) if count > 1 else whole.market
    # Trades of one expiry share most of their work, so they stay together, and each part takes lives of all lengths.
    order = sorted(positions, key=lambda index: positions[index].maturity)
    runs = [order[first : first + _FEWEST_IN_A_PART] for first in range(0, len(order), _FEWEST_IN_A_PART)]
    for number in range(count if positions else 0):
        own = {index: positions[index] for run in runs[number::count] for index in run}
        yield whole.model_copy(update={"market": market, "positions": own})


def _pinned(connection: Connection, cache: ModelCache, part: Part) -> ValuationRequest:
    """So that all of an underlying's parts are valued alike, whatever is uploaded or trained while they wait."""
    try:
        now = value_at(connection, cache, part.symbol, part.market)
    except (KernelquoteError, AwaitJobError):
        return part.market
    pins: Json = {"version": now.loaded.version.number, "market": now.market_id}
    # A revision that is asked for by number is not warned of.
    return part.market.model_copy(
        update=pins | ({} if now.loaded.warnings else {"revision": now.loaded.revision.number})
    )


def _work(position: Position, part: Part) -> float:
    """A rough guess, which only sizes the parts."""
    market, payoff, scenarios, explained = part.market, position.payoff, len(part.scenarios), bool(part.explain_from)
    hedging = 5 * market.two_way
    if payoff.EUROPEAN and market.engine != "simulation":
        return hedging + (1 + scenarios + 4 * explained) / 500
    a_scenario = 0.05 if payoff.has_memory() else 0.5
    return (hedging + 1 + a_scenario * scenarios + 2 * explained) * max((market.paths or 0) / _USUAL_PATHS, 1)
