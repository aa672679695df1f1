"""Valuing one part: a row for each of its trades, under the underlying's envelope."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import date

from app import wording
from app.calendars.maturities import is_date
from app.errors import ApiWarning, Json, RefusalError
from app.portfolio.desk import Desk
from app.portfolio.explain import Explanation
from app.portfolio.requests import Part, Position
from app.quoting.contracts import is_rough
from app.quoting.fixings import lacks_close
from app.quoting.pending import AwaitJobError
from app.quoting.rows import contract_row, two_way_fields
from app.quoting.trades import trade_of
from app.quoting.valuation import Valuation
from app.quoting.warnings import valuation_warnings
from app.store.outages import OutageError
from models.errors import KernelquoteError, ModelError
from models.market import Expiry, Shift
from models.pricing.base import PricingResult
from models.pricing.engines import both_sides
from models.pricing.greeks import Greeks
from models.pricing.revaluation import price_each, under_shifts
from models.pricing.trade import Trade

_NO_TIME = Expiry("0", None, 0.0, 0.0)


def appraise(desk: Desk, part: Part, progress: Callable[[float], None] = lambda share: None) -> Json:
    """`rows` go with `places` in the request. If the underlying cannot be valued, an `error` takes their place."""
    try:
        now = desk.valuation(part.market)
    except AwaitJobError as pending:
        detail = f"{part.symbol} has no trained version yet. Ask again when job {pending.job_id} has ended."
        return _failed(part, RefusalError("no_model", detail, 409))
    except OutageError:
        raise
    except RefusalError as refusal:
        return _failed(part, refusal)
    appraisal = _Appraisal(desk, part, now)
    progress(0.4 if part.explain_from else 0.9)
    extras = appraisal.explain() if part.explain_from else {}
    total = appraisal.add_sides() if part.market.two_way else {}
    rows = [appraisal.finished(place) for place in part.positions]
    return {"places": list(part.positions), "rows": rows, "envelope": appraisal.envelope() | extras, "total": total}


def _failed(part: Part, refusal: RefusalError) -> Json:
    error = {"code": refusal.code, "detail": refusal.detail, "status": refusal.status}
    return {"places": list(part.positions), "error": error}


class _Appraisal:
    """Everything is keyed by the trade's place in the request."""

    def __init__(self, desk: Desk, part: Part, now: Valuation) -> None:
        self._desk, self._part, self._now = desk, part, now
        self._rows: dict[int, Json] = {}
        self._warnings: dict[int, list[ApiWarning]] = {place: [] for place in part.positions}
        self._priced: dict[int, tuple[Trade, PricingResult]] = {}
        self._price(self._trades())

    def explain(self) -> Json:
        """What the envelope gains."""
        prices = {place: row["price"] for place, row in self._rows.items() if "error" not in row}
        expiries = {place: trade.expiry for place, (trade, _) in self._priced.items()}
        explanation = Explanation(self._desk, self._part, self._now)
        for place, found in explanation.of(prices, expiries).items():
            if isinstance(found, ApiWarning):
                self._warnings[place].append(found)
                continue
            quantity, (previous, parts) = self._part.positions[place].quantity, found
            self._rows[place]["previous_value"] = quantity * previous + 0.0
            self._rows[place]["explain"] = {name: quantity * each + 0.0 for name, each in parts._asdict().items()}
        return {"previous": explanation.previous}

    def add_sides(self) -> Json:
        """Gives those of all the trades hedged together."""
        if not self._priced:
            return {}
        now, (trades, results) = self._now, zip(*self._priced.values(), strict=True)
        quantities = [self._part.positions[place].quantity for place in self._priced]
        try:
            sides, together = both_sides(
                results, trades, quantities, now.model, now.market, now.options(self._desk.tick)
            )
        except ModelError as error:
            self._rows |= {place: _refused(error) for place in self._priced}
            return {}
        for place, each in zip(self._priced, sides, strict=True):
            self._rows[place] |= two_way_fields(each)
        return two_way_fields(together)

    def finished(self, place: int) -> Json:
        return self._rows[place] | {"warnings": [each.as_json() for each in dict.fromkeys(self._warnings[place])]}

    def envelope(self) -> Json:
        expiries = [trade.expiry for trade, _ in self._priced.values()] or [_NO_TIME]
        findings = {each.reason: each for _, result in self._priced.values() for each in result.common_warnings}
        warnings = [*valuation_warnings(self._now, expiries), *map(wording.warning, findings.values())]
        return self._now.envelope([*warnings, *_of_spot(self._now)], expiries)

    def _trades(self) -> dict[int, Trade]:
        trades = {}
        for place, position in self._part.positions.items():
            try:
                if _has_expired(position, self._now):
                    self._rows[place] = _expired_row(position, len(self._part.scenarios))
                else:
                    trades[place], warnings = trade_of(self._now, position)
                    self._warnings[place] += warnings
            except KernelquoteError as error:
                self._rows[place] = _refused(error)
        return trades

    def _price(self, trades: dict[int, Trade]) -> None:
        now, own, shifts = self._now, list(trades.values()), (each.shift for each in self._part.scenarios)
        options = now.options(self._desk.tick)._replace(shifts=tuple(dict.fromkeys(shifts)))
        results = price_each(self._desk.price, own, now.model, now.market, options)
        shifted = under_shifts(self._desk.price, results, own, now.model, now.market, options)
        for (place, trade), result, prices in zip(trades.items(), results, shifted, strict=True):
            if isinstance(result, ModelError):
                self._rows[place] = _refused(result)
                continue
            position, self._priced[place] = self._part.positions[place], (trade, result)
            self._rows[place] = contract_row(position, trade, result, now.market)
            self._rows[place]["value"] = position.quantity * result.price + 0.0
            self._rows[place]["scenarios"] = self._scenario_values(place, prices)
            self._warnings[place] += map(wording.warning, result.warnings)
            if is_rough(trade, result, now.market.spot):
                message = (
                    "The numerical error is large beside the price. Allow for `numerical_error`, or raise `paths`."
                )
                self._warnings[place].append(ApiWarning("numerical_error_large", message))

    def _scenario_values(self, place: int, prices: Mapping[Shift, float | ModelError]) -> list[float | None]:
        own, quantity = [prices[each.shift] for each in self._part.scenarios], self._part.positions[place].quantity
        if errors := {number: each for number, each in enumerate(own) if isinstance(each, ModelError)}:
            number, error = next(iter(errors.items()))
            others = f" and {len(errors) - 1} more" * (len(errors) > 1)
            message = f"It has no value under scenarios[{number}]{others}. {wording.refusal(error).detail}"
            self._warnings[place].append(ApiWarning("scenario_not_valued", message))
        return [None if isinstance(each, ModelError) else quantity * each + 0.0 for each in own]


def _of_spot(now: Valuation) -> Iterator[ApiWarning]:
    """One `as_of` for a whole portfolio would otherwise hide a name whose feed has stopped."""
    if now.clock and now.request.spot is None and lacks_close(now, now.clock.as_of):
        close_date = str(now.loaded.history.iso_date(now.row))
        message = (
            f"The close of {close_date} stands in for the spot on {now.clock.as_of}. Upload the later closes, or give "
            "a `spot` in `markets`."
        )
        yield ApiWarning("old_close_as_spot", message, (close_date,))


def _refused(error: KernelquoteError) -> Json:
    return {"error": wording.refusal(error).as_problem()}


def _has_expired(position: Position, now: Valuation) -> bool:
    expiry = None
    with suppress(ValueError):
        expiry = date.fromisoformat(position.maturity) if is_date(position.maturity) else None
    if expiry and position.start and position.start > expiry:
        detail = f"The start {position.start} lies after the maturity {expiry}. Check whether they are swapped."
        raise RefusalError("bad_maturity", detail)
    return bool(expiry and now.clock and expiry < now.clock.as_of)


def _expired_row(position: Position, scenarios: int) -> Json:
    terms = position.model_dump(mode="json", include={"payoff", "quantity", "start", "maturity"}, exclude_none=True)
    nothing = dict.fromkeys(("steps", "years", "price", "value", "numerical_error", *Greeks._fields), 0.0)
    fields = {"kind": position.payoff.kind, "status": "expired", "expiry": position.maturity}
    return terms | nothing | fields | {"price_interval": (0.0, 0.0), "scenarios": [0.0] * scenarios}
