"""A market's tables as they stand on one valuation date: the curves in years, and what is still to come."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from app.calendars.clock import Clock
from app.calendars.maturities import point_years
from app.errors import Json, shown
from app.market.checks import HORIZON, bad_entry, check_order, naming
from app.market.settings import MarketSettings
from app.market.tables import CurvePoint, ForwardPrice, ScheduledEvent
from app.prices.scheduled import event_moves
from app.quoting.loaded import LoadedModel
from models.market import Curve, CurvedRates, Dividend, Event, FlatRates, Rates
from models.market.events import learned_sizes
from models.spliced.uncertainty.bands import NINETY_PERCENT

_FARTHEST_FORWARD = 5


@dataclass(frozen=True)
class ComingEvent:
    """`priced` is None if its size is not known, and `past` counts those that it was learned from, if it was."""

    date: date
    kind: str
    priced: Event | None
    past: int | None

    def as_json(self) -> Json:
        move, error = (self.priced.move, self.priced.error) if self.priced else (None, 0.0)
        interval = (move * np.exp(NINETY_PERCENT * error * np.array([-1, 1]))).tolist() if move and error else None
        figures = {"amount": None, "move": move, "move_interval": interval, "past_events": self.past}
        return {"date": self.date.isoformat(), "kind": self.kind, **figures}


@dataclass(frozen=True)
class Outlook:
    settings: MarketSettings
    """With what the request overrides."""
    rates: Rates
    dividends: tuple[Dividend, ...] = ()
    events: tuple[ComingEvent, ...] = ()
    paid: float = 0.0
    """The dividends that went ex after the last close, by the valuation date."""
    event_passed: bool = False
    """Whether an event fell in that time."""

    @classmethod
    def of(cls, settings: MarketSettings, loaded: LoadedModel, row: int, clock: Clock | None) -> "Outlook":
        rates = _rates(settings, loaded.version.metadata.steps_per_year, clock)
        if clock is None or loaded.history.dates is None:
            return cls(settings, rates)
        close_date, as_of, events = loaded.history.dates[row].item(), clock.as_of, settings.events or []
        dividends = [each for each in settings.dividends or () if close_date < each.date <= as_of + HORIZON]
        return cls(
            settings,
            rates,
            tuple(
                Dividend(each.date, (each.date - as_of).days / 365, each.amount)
                for each in dividends
                if each.date > as_of
            ),
            _coming(events, loaded, row, clock),
            paid=sum(each.amount for each in dividends if each.date <= as_of),
            event_passed=any(close_date < each.date <= as_of for each in events),
        )

    def with_forwards(
        self, forwards: Sequence[ForwardPrice], spot: float, steps_per_year: float, clock: Clock | None
    ) -> "Outlook":
        """The yields that they imply replace any other, and the dividends to come."""
        check_order("forwards", forwards, steps_per_year, clock)
        years = _years("forwards", forwards, steps_per_year, clock)
        for number, (each, gap) in enumerate(zip(forwards, np.diff(years, prepend=0), strict=True)):
            if gap <= 0:
                before = (
                    f"the entry above it, {shown(forwards[number - 1].maturity)}" if number else "the valuation date"
                )
                raise bad_entry("forwards", number, f"{shown(each.maturity)} ends no later than {before}. Drop it.")
            if not 1 / _FARTHEST_FORWARD < each.price / spot < _FARTHEST_FORWARD:
                reason = f"The price {each.price:g} is over {_FARTHEST_FORWARD} times away from the spot {spot:g}."
                raise bad_entry("forwards", number, f"{reason} Give it in the same units.")
        curve = self.rates.rate if isinstance(self.rates, CurvedRates) else Curve.flat(self.rates.rate)
        rates = CurvedRates.implied(curve, spot, np.array(years), np.array([each.price for each in forwards]))
        return replace(self, rates=rates, dividends=())

    def ahead(self, through: date | None) -> list[Json]:
        """The ex-dates and events, for an answer."""
        if through is None or not (self.dividends or self.events):
            return []
        no_move = dict.fromkeys(("move", "move_interval", "past_events"))
        rows = [
            {"date": each.date.isoformat(), "kind": "dividend", "amount": each.amount, **no_move}
            for each in self.dividends
            if each.date <= through
        ]
        rows += [each.as_json() for each in self.events if each.date <= through]
        return sorted(rows, key=lambda each: each["date"])


def _rates(settings: MarketSettings, steps_per_year: float, clock: Clock | None) -> Rates:
    flat = FlatRates(settings.rate or 0.0, settings.dividend_yield or 0.0)
    if not (settings.rate_curve or settings.yield_curve):
        return flat
    tables = {"rate_curve": settings.rate_curve, "yield_curve": settings.yield_curve}
    rate, dividend_yield = (
        _curve(table, points, steps_per_year, clock) if points else Curve.flat(scalar)
        for (table, points), scalar in zip(tables.items(), flat, strict=True)
    )
    return CurvedRates(rate, dividend_yield)


def _curve(table: str, points: Sequence[CurvePoint], steps_per_year: float, clock: Clock | None) -> Curve:
    """A point whose date has passed is left out, as is one that rolls on to the day of the one before."""
    kept: dict[float, float] = {}
    for years, point in zip(_years(table, points, steps_per_year, clock), points, strict=True):
        if years > max(kept, default=0):
            kept[years] = point.rate
    return Curve(tuple(kept), tuple(kept.values())) if kept else Curve.flat(points[-1].rate)


def _years(
    table: str, points: Sequence[CurvePoint | ForwardPrice], steps_per_year: float, clock: Clock | None
) -> list[float]:
    found = []
    for number, point in enumerate(points):
        with naming(table, number):
            found.append(point_years(point.maturity, steps_per_year, clock))
    return found


def _coming(events: list[ScheduledEvent], loaded: LoadedModel, row: int, clock: Clock) -> tuple[ComingEvent, ...]:
    """Sizes are learned from no move after `row`."""
    coming = [each for each in events if timedelta(0) < each.date - clock.as_of <= HORIZON]
    if not coming:
        return ()
    series = loaded.series_through(row)
    moves = event_moves(loaded.revision.cleaned, [each.date for each in events]) - (row - len(series.spans))
    sizes = learned_sizes(series, zip((each.kind for each in events), moves.tolist(), strict=True))

    def resolved(event: ScheduledEvent) -> ComingEvent:
        move, error, count = (event.move, 0.0, None) if event.move else sizes.get(event.kind, (0.0, 0.0, 0))
        before = clock.steps(event.date - timedelta(1))
        priced = Event(event.date, (before, before + clock.steps_per_day), move, error) if move else None
        return ComingEvent(event.date, event.kind, priced, count)

    return tuple(map(resolved, coming))
