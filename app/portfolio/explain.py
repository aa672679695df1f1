"""The valuations between an earlier date and today, from which `models.pricing.attribution` explains a profit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from app import wording
from app.errors import ApiWarning, Json, RefusalError
from app.portfolio.desk import Desk
from app.portfolio.requests import Part, Position
from app.quoting.fixings import lacks_close
from app.quoting.requests import ValuationRequest
from app.quoting.trades import trade_of
from app.quoting.valuation import Valuation
from app.store.in_force import in_force
from app.store.outages import OutageError
from models.errors import KernelquoteError, ModelError
from models.market import DAY, Expiry, Market, Shift
from models.pricing.attribution import Attribution, Stages, attribute, without_passed
from models.pricing.base import Model, PricingResult
from models.pricing.revaluation import held, price_each, under_shifts
from models.pricing.trade import Trade

_PREVIOUS = "as_of", "version", "market", "spot"


class Explained(NamedTuple):
    previous: float
    parts: Attribution


class Explanation:
    def __init__(self, desk: Desk, part: Part, now: Valuation) -> None:
        assert part.explain_from
        self._desk, self._part, self._now, self._since = desk, part, now, part.explain_from
        self._options = now.options(desk.tick)._replace(charges=None)
        self.previous: Json | None = None
        """Which valuation stood for `explain_from`."""

    def of(self, prices: Mapping[int, float], expiries: Mapping[int, Expiry]) -> dict[int, Explained | ApiWarning]:
        """For one unit of each trade that has a price today. One that has expired has no entry in `expiries`."""
        if self._now.clock is None:
            return dict.fromkeys(prices, _not_explained("The history has no dates."))
        if (today := self._now.clock.as_of) < self._since:
            return dict.fromkeys(prices, _not_explained(f"Its valuation date, {today}, lies before explain_from."))
        found: dict[int, Explained | ApiWarning] = {}
        spells: dict[tuple[date, date], dict[int, Position]] = defaultdict(dict)
        for place, price in prices.items():
            position, expiry = self._part.positions[place], expiries.get(place)
            last = expiry.date if expiry and expiry.date else date.fromisoformat(position.maturity)
            # A payoff on the path that has no `start` begins today.
            has_past = not position.payoff.has_memory() or not expiry
            first = max(position.start or (self._since if has_past else today), self._since)
            if first > last or (first == today and first != self._since):
                found[place] = Explained(price, Attribution())
            else:
                spells[first, min(last, today)][place] = position.model_copy(update={"maturity": last.isoformat()})
        for (first, last), positions in spells.items():
            known = {place: prices[place] for place in positions if place in expiries and expiries[place].by_date}
            for place, each in self._apart(first, last, positions, known).items():
                found[place] = each if isinstance(each, ApiWarning) else _closed(each, prices[place], last < today)
        return found

    def _apart(
        self, first: date, last: date, positions: dict[int, Position], known: dict[int, float]
    ) -> Mapping[int, Explained | ApiWarning]:
        """Halving finds the trades that some stage cannot price."""
        try:
            return dict(zip(positions, self._spell(first, last, positions, known), strict=True))
        except OutageError:
            raise
        except KernelquoteError as error:
            if len(positions) == 1 or isinstance(error, _SpellError):
                return dict.fromkeys(positions, _not_explained(wording.refusal(error).detail))
        items = list(positions.items())
        halves = items[: len(items) // 2], items[len(items) // 2 :]
        return {place: each for half in halves for place, each in self._apart(first, last, dict(half), known).items()}

    def _spell(
        self, first: date, last: date, positions: dict[int, Position], known: dict[int, float]
    ) -> list[Explained]:
        then, old, old_version, end = self._valuations(first, last)
        before, after = (_trades(each, positions) for each in (then, old))
        model, passed = held(then.model, then.market), without_passed(then.market, last)
        move = Shift(old.market.spot / passed.spot - 1)
        options = self._options._replace(shifts=(move,))
        with_greeks = _sure(price_each(self._desk.price, before, model, passed, options))
        shifted = under_shifts(self._desk.price, with_greeks, before, model, passed, options)
        at_spot = _sure([each[move] for each in shifted])
        unchanged = passed == then.market
        previous = [each.price for each in with_greeks] if unchanged else self._prices(before, then.model, then.market)

        def priced_in(valuation: Valuation) -> list[float]:
            if valuation is self._now and known.keys() >= positions.keys():
                return [known[place] for place in positions]
            return self._prices(_trades(valuation, positions), valuation.model, valuation.market)

        by_version = priced_in(end)
        in_market = by_version if old_version is end else priced_in(old_version)
        marked = replace(old.market, vol=end.market.vol, vol_shift=end.market.vol_shift)
        same = old.market_id == end.market_id and replace(marked, calendar=end.market.calendar) == old_version.market
        in_state = in_market if same else self._prices(after, old.model, marked)
        on_date = self._prices(after, model, old.market)
        stages = map(Stages, previous, with_greeks, at_spot, on_date, in_state, in_market, by_version)
        return [
            Explained(own.then, attribute(own, trades, (passed, old.market)))
            for own, trades in zip(stages, zip(before, after, strict=True), strict=True)
        ]

    def _valuations(self, first: date, last: date) -> tuple[Valuation, Valuation, Valuation, Valuation]:
        """On the first day; then on the last, with the old version and market, with the old version, and as it is."""
        now, earlier, at = self._now, self._earlier, self._at
        assert now.clock
        if splits := [
            each.date for each in now.loaded.revision.settings.splits if first < each.date <= now.clock.as_of
        ]:
            raise _SpellError(f"The split of {splits[0]} changed its units since {first}.")
        if last < now.clock.as_of and lacks_close(now, last):
            raise _SpellError(
                f"It expired on {last}, and the history has no close of that day to settle on. Upload it."
            )
        end = now if last == now.clock.as_of else at(now.request, as_of=last, spot=None, forwards=None)
        then = at(earlier, as_of=first, **({} if first == self._since else {"spot": None, "revision": None}))
        if now.request.forwards and not earlier.forwards:
            # Today's futures prices say nothing of another day's, but the yields that they imply will serve.
            then = replace(then, market=replace(then.market, rates=now.market.rates, dividends=()))
        if first == self._since:
            envelope = then.envelope([], [Expiry("0", None, 0, 0)])
            self.previous = {name: envelope[name] for name in _PREVIOUS}
        live = {"as_of": last, "spot": end.market.spot, "hold_state": end.request.hold_state, "revision": None}
        old = at(earlier, **live, forwards=None)
        if old.loaded.history.iso_date(old.row) != end.loaded.history.iso_date(end.row):
            raise _SpellError(
                f"The history has rewritten prices that version {then.loaded.version.number} learned from."
            )
        dividends = () if now.request.forwards or earlier.forwards else old.market.dividends
        rates = then.market.rates.after((last - first).days * DAY)
        old = replace(old, market=replace(old.market, rates=rates, dividends=dividends))
        version = then.loaded.version.number
        return then, old, end if version == end.loaded.version.number else at(end.request, **live, version=version), end

    @cached_property
    def _earlier(self) -> ValuationRequest:
        """What is not stated was as stored on that day, under any overrides that today's market has."""
        now, stated = self._now, self._part.explain_market
        with self._desk.database.read() as connection:
            version, market = in_force(connection, now.underlying, self._since)
        stored = {"version": version or now.loaded.version.number, "market": market or now.market_id}
        if stated is None:
            of_today = {"spot": None, "hold_state": False, "revision": None, "forwards": None}
            return now.request.model_copy(update=stored | of_today)
        return stated.model_copy(update={name: getattr(stated, name) or each for name, each in stored.items()})

    def _at(self, request: ValuationRequest, **changes: Any) -> Valuation:
        try:
            return self._desk.valuation(request.model_copy(update=changes))
        except OutageError:
            raise
        except RefusalError as refusal:
            raise _SpellError(refusal.detail) from None

    def _prices(self, trades: Sequence[Trade], model: Model[Any], market: Market) -> list[float]:
        outcomes = price_each(self._desk.price, trades, model, market, self._options._replace(greeks=False))
        results: list[PricingResult] = _sure(outcomes)
        return [each.price for each in results]


class _SpellError(RefusalError):
    """It holds for every trade of a spell."""

    def __init__(self, detail: str) -> None:
        super().__init__("not_explained", detail)


def _trades(valuation: Valuation, positions: Mapping[int, Position]) -> list[Trade]:
    return [trade_of(valuation, each)[0] for each in positions.values()]


def _sure(outcomes: Sequence[Any]) -> list[Any]:
    for outcome in outcomes:
        if isinstance(outcome, ModelError):
            raise outcome
    return list(outcomes)


def _closed(explained: Explained, price: float, has_expired: bool) -> Explained:
    """Made to end at today's price. What an expired trade was last worth has been paid."""
    previous, parts = explained
    gap = price - previous - sum(parts)
    changed = {"cash": parts.cash + gap} if has_expired else {"unexplained": parts.unexplained + gap}
    return Explained(previous, parts._replace(**changed))


def _not_explained(reason: str) -> ApiWarning:
    return ApiWarning("not_explained", f"Its change in value cannot be explained. {reason}")
