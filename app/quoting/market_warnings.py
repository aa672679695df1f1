"""The warnings about a market's tables: where they are silent, stale or at odds with the version."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise
from statistics import median

from app.calendars.clock import Clock
from app.calendars.maturities import is_date
from app.errors import ApiWarning, shown
from app.quoting.valuation import Valuation
from models.market import CurvedRates, Expiry
from models.market.events import FEWEST_PAST

# Judgements on when a list of dates has a rhythm that should have gone on.
_RECENT_GAPS, _FEWEST_GAPS, _SHORTEST_GAP = 8, 2, 20
_IRREGULAR, _MOST_DATES = 0.2, 24
_BEYOND_FORWARDS = 1.02


def market_warnings(valuation: Valuation, longest: Expiry) -> Iterator[ApiWarning]:
    settings, clock = valuation.outlook.settings, valuation.clock
    if valuation.request.forwards and isinstance(rates := valuation.market.rates, CurvedRates):
        yield from _of_forwards(longest, rates)
    if clock is None or longest.date is None:
        return
    for table in ("rate_curve", "yield_curve"):
        if (points := getattr(settings, table)) and is_date(last := points[-1].maturity) and last <= str(clock.as_of):
            message = (
                f"Every point of {table} has passed, so its last rate, of {last}, is used throughout. Send a new one."
            )
            yield ApiWarning("curve_expired", message, (last,))
    if not settings.events:
        yield from valuation.loaded.version.revision.suggested_events
    if settings.dividends or settings.events:
        yield from _of_dividends(valuation, clock, longest.date, longest.years)
        yield from _of_events(valuation, clock, longest.date)
        yield from _of_today(valuation, clock.as_of)
    if valuation.outlook.event_passed and valuation.market.spot != valuation.model.close:
        close_date = date.fromisoformat(str(valuation.loaded.history.iso_date(valuation.row)))
        if valuation.clock_from(close_date).date_after(clock.steps_per_day) < clock.as_of:
            yield ApiWarning(
                "state_held",
                f"An event fell after the last close, of {close_date}, so the whole move from there to the spot is "
                "kept out of the volatility state, though other days had a part in it. Upload the closes since then.",
            )


def _of_forwards(longest: Expiry, rates: CurvedRates) -> Iterator[ApiWarning]:
    if longest.years > _BEYOND_FORWARDS * rates.dividend_yield.years[-1]:
        yield ApiWarning(
            "beyond_forwards",
            f"The maturity {longest.maturity} lies beyond the last of `forwards`, whose implied yield of "
            f"{rates.dividend_yield.rates[-1]:.2%} a year is taken to go on. Add a forward price that reaches it.",
        )


def _of_dividends(valuation: Valuation, clock: Clock, expiry: date, years: float) -> Iterator[ApiWarning]:
    outlook, dividend_yield = valuation.outlook, valuation.market.rates.through(years).dividend_yield
    if valuation.request.forwards:
        return
    if dividend_yield > 1e-9 and outlook.dividends and outlook.dividends[0].date <= expiry:
        yield ApiWarning(
            "yield_and_dividends",
            f"The forward is lowered by the cash dividends and also by a yield of {dividend_yield:.2%}. That is right "
            "if the yield is only the cost of borrowing the shares. If it stands for the same dividends, set it to 0.",
        )
    dates = [each.date for each in outlook.settings.dividends or ()]
    if dividend_yield <= 1e-9 and (due := _overdue(dates, clock, expiry)):
        yield ApiWarning(
            "dividends_run_out",
            f"The dividends end on {dates[-1]}, and at their pace another is due about {due[0]}, by the expiry "
            f"{expiry}. The forward allows for none. Add your forecasts to `dividends`.",
            due,
        )


def _of_events(valuation: Valuation, clock: Clock, expiry: date) -> Iterator[ApiWarning]:
    outlook, unsure, by_kind = valuation.outlook, defaultdict(list), defaultdict(list)
    for event in outlook.events:
        if event.date <= expiry and event.past is not None and (event.past < FEWEST_PAST or not event.priced):
            unsure[event.kind, event.past if event.priced else 0].append(str(event.date))
    for (kind, count), dates in unsure.items():
        size = (
            f"rests on only {count} past one{'s' * (count > 1)}"
            if count
            else "is not known, so it is priced as an ordinary day"
        )
        cure = "Give its `move`, or list past ones of that kind."
        message = f"The size of the event {shown(kind)} on {dates[0]} {size}. {cure}"
        yield ApiWarning("few_past_events", message, tuple(dates))
    for listed in outlook.settings.events or ():
        by_kind[listed.kind].append(listed.date)
    for kind, days in by_kind.items():
        if len(days) >= FEWEST_PAST and (due := _overdue(days, clock, expiry)):
            yield ApiWarning(
                "events_run_out",
                f"The events of the kind {shown(kind)} end on {days[-1]}, and at their pace another is due about "
                f"{due[0]}, by the expiry {expiry}. None is priced, so volatility is too low. Add the coming ones "
                "to `events`, even at estimated dates.",
                due,
                {"kind": kind},
            )


def _of_today(valuation: Valuation, as_of: date) -> Iterator[ApiWarning]:
    """A live spot has already taken in what a valuation on the last close still expects."""
    request, today = valuation.request, date.today()  # noqa: DTZ011
    if request.spot is not None and request.as_of is None and (passed := valuation.outlook.ahead(today)):
        yield ApiWarning(
            "as_of_behind",
            f"The valuation date is {as_of}, so the {shown(passed[0]['kind'])} of {passed[0]['date']} is priced as "
            "still to come. If the spot is today's, send as_of=today, or it is counted twice.",
            tuple(each["date"] for each in passed),
        )


def _overdue(dates: Sequence[date], clock: Clock, expiry: date) -> tuple[str, ...]:
    """When the next ones would fall, if the list had kept its pace through the expiry. They keep the last weekday."""
    gaps = [(later - earlier).days for earlier, later in pairwise(dates[-_RECENT_GAPS - 1 :])]
    if len(gaps) < _FEWEST_GAPS or (usual := median(gaps)) < _SHORTEST_GAP:
        return ()
    # Unevenly spaced dates, as of a final and an interim dividend, are overdue only after their longest gap.
    pace = usual if median(abs(gap - usual) for gap in gaps) < _IRREGULAR * usual else max(gaps)
    count = int((expiry - dates[-1]).days / pace) + 1
    due = (dates[-1] + timedelta(weeks=round(pace * each / 7)) for each in range(1, count + 1))
    return tuple(str(clock.roll(day)) for day in due if clock.as_of < day <= expiry)[:_MOST_DATES]
