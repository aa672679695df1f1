"""The warnings that go with a quote, whatever its payoff."""

import math
from collections.abc import Iterator
from datetime import date

from app.errors import ApiWarning
from app.quoting.market_warnings import market_warnings
from app.quoting.valuation import Valuation
from models.market import Expiry

SHORT_YEARS, SHORT_MOVES = 2.0, 400
TERMS_PER_HISTORY = 5
STALE_DAYS = 5
FAR_MOVES = 12


def valuation_warnings(valuation: Valuation, expiries: list[Expiry]) -> list[ApiWarning]:
    longest = max(expiries, key=lambda expiry: (expiry.steps, expiry.years))
    loaded, clock = valuation.loaded, valuation.clock
    found = [*loaded.warnings, *_faults(valuation), *_of_inputs(valuation), *_of_length(valuation, longest)]
    found += loaded.version.behaviour_warnings + loaded.bar_warnings(valuation.row)
    found += [*loaded.event_warnings, *market_warnings(valuation, longest)]
    if clock is not None and longest.date is not None:
        found += [
            *_of_dates(valuation, clock.as_of),
            *clock.warnings(longest.date),
            *_of_splits(valuation, longest.date),
        ]
    return found


def _faults(valuation: Valuation) -> Iterator[ApiWarning]:
    """Faults in the prices that the version learned from or that the state has seen."""
    learned = valuation.loaded.version.learned
    for fault in valuation.loaded.revision.cleaned.warnings:
        first, last = learned.iso_date(0), learned.iso_date(-1)
        if fault.dates and first and last:
            close_date = valuation.loaded.history.iso_date(valuation.row) or last
            if min(fault.dates) > max(last, close_date) or max(fault.dates) < first <= close_date:
                continue
        yield fault


def _of_inputs(valuation: Valuation) -> Iterator[ApiWarning]:
    if valuation.outlook.settings.short_rates[0] is None:
        message = "No rate is set, so 0 was used. Pass rate=0.03, or store one in the underlying's settings."
        yield ApiWarning("rate_not_set", message)
    spot, model = valuation.market.spot, valuation.model
    moves = abs(math.log(spot / model.close)) / model.trained.step_volatility
    if moves > FAR_MOVES:
        # A user who holds the state is making a risk ladder, and a version without one has none to hold.
        has_state = not model.hold_state and valuation.loaded.version.metadata.state == "volatility"
        yield ApiWarning(
            "spot_far_from_close",
            f"The spot {spot:g} is {moves:.0f} ordinary moves from the close {model.close:g}. Check its units and "
            f"upload any missing closes.{' For a risk ladder, set hold_state=true.' * has_state}",
        )


def _of_length(valuation: Valuation, longest: Expiry) -> Iterator[ApiWarning]:
    metadata = valuation.loaded.version.metadata
    moves = metadata.learned_from["moves"]
    years = moves / metadata.steps_per_year
    if years < SHORT_YEARS or moves < SHORT_MOVES:
        message = f"The version learned from only {moves} moves ({years:.1f} years). Upload more history and retrain."
        yield ApiWarning("short_history", message)
    if moves < TERMS_PER_HISTORY * longest.steps:
        yield ApiWarning(
            "maturity_beyond_history",
            f"The history holds only {moves / longest.steps:.1f} periods as long as the maturity {longest.maturity}, "
            "too few to show how volatility behaves over one. Upload more history, or treat that price as rough.",
        )


def _of_dates(valuation: Valuation, as_of: date) -> Iterator[ApiWarning]:
    version, close_date = valuation.loaded.version, str(valuation.loaded.history.iso_date(valuation.row))
    last_learned = version.metadata.learned_from["last"]
    if last_learned > as_of.isoformat():
        yield ApiWarning(
            "look_ahead",
            f"Version {version.number} learned from prices up to {last_learned}, after as_of={as_of}. For a fair "
            f"test, train a version with until={as_of}.",
            (last_learned,),
        )
    # With no as_of the caller means now, and must hear of a feed that has stopped.
    meant = valuation.request.as_of or date.today()  # noqa: DTZ011
    age = (meant - date.fromisoformat(close_date)).days
    if age > STALE_DAYS + 365 / version.metadata.steps_per_year:
        message = f"The latest close, of {close_date}, is {age} days older than {meant}. Upload the closes since then."
        yield ApiWarning("stale_history", message, (close_date,))


def _of_splits(valuation: Valuation, expiry: date) -> Iterator[ApiWarning]:
    for day in valuation.loaded.splits_ahead(valuation.row, expiry):
        message = f"The split of {day} is after the last close. Give the spot and terms in the units before it."
        yield ApiWarning("split_ahead", message, (str(day),))
