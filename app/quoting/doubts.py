"""The warnings that go with a quote, whatever its payoff."""

import math
from collections.abc import Iterator
from datetime import date

from app.calendars.maturities import Expiry
from app.errors import Notice
from app.quoting.valuation import Valuation

SHORT_YEARS, SHORT_MOVES = 2.0, 400
TERMS_PER_HISTORY = 5
STALE_DAYS = 5
FAR_MOVES = 12


def doubts(valuation: Valuation, terms: list[Expiry]) -> list[Notice]:
    longest = max(terms, key=lambda term: (term.steps, term.years))
    book, clock = valuation.book, valuation.clock
    found = [*book.warnings, *_faults(valuation), *_of_inputs(valuation), *_of_length(valuation, longest)]
    found += book.version.behaviour_warnings
    if clock is not None and longest.expiry is not None:
        found += [
            *_of_dates(valuation, clock.as_of),
            *clock.warnings(longest.expiry),
            *_of_splits(valuation, longest.expiry),
        ]
    return found


def _faults(valuation: Valuation) -> Iterator[Notice]:
    """Faults in the prices that the version learned from or that the state has seen."""
    learned = valuation.book.version.learned
    for fault in valuation.book.revision.cleaned.warnings:
        first, last = learned.iso_date(0), learned.iso_date(-1)
        if fault.dates and first and last:
            close_date = valuation.book.history.iso_date(valuation.row) or last
            if min(fault.dates) > max(last, close_date) or max(fault.dates) < first <= close_date:
                continue
        yield fault


def _of_inputs(valuation: Valuation) -> Iterator[Notice]:
    if valuation.request.rate is None and valuation.underlying.rate is None:
        message = "No rate is set, so 0 was used. Pass rate=0.03, or store one in the underlying's settings."
        yield Notice("rate_not_set", message)
    moves = abs(math.log(valuation.spot / valuation.close)) / valuation.book.version.step_volatility
    if moves > FAR_MOVES:
        yield Notice(
            "spot_far_from_close",
            f"The spot {valuation.spot:g} is {moves:.0f} ordinary moves from the close {valuation.close:g}. Check its "
            "units and upload any missing closes. For a risk ladder, set hold_state=true.",
        )


def _of_length(valuation: Valuation, longest: Expiry) -> Iterator[Notice]:
    trained = valuation.book.version.trained
    moves = trained.learned_from["moves"]
    years = moves / trained.steps_per_year
    if years < SHORT_YEARS or moves < SHORT_MOVES:
        message = f"The version learned from only {moves} moves ({years:.1f} years). Upload more history and retrain."
        yield Notice("short_history", message)
    if moves < TERMS_PER_HISTORY * longest.steps:
        yield Notice(
            "maturity_beyond_history",
            f"The history holds only {moves / longest.steps:.1f} periods as long as the maturity {longest.maturity}, "
            "too few to show how volatility behaves over one. Upload more history, or treat that price as rough.",
        )


def _of_dates(valuation: Valuation, as_of: date) -> Iterator[Notice]:
    version, close_date = valuation.book.version, str(valuation.book.history.iso_date(valuation.row))
    last_learned = version.trained.learned_from["last"]
    if last_learned > as_of.isoformat():
        yield Notice(
            "look_ahead",
            f"Version {version.number} learned from prices up to {last_learned}, after as_of={as_of}. For a fair "
            f"test, train a version with until={as_of}.",
            (last_learned,),
        )
    # With no as_of the caller means now, and must hear of a feed that has stopped.
    meant = valuation.request.as_of or date.today()  # noqa: DTZ011
    age = (meant - date.fromisoformat(close_date)).days
    if age > STALE_DAYS + 365 / version.trained.steps_per_year:
        message = f"The latest close, of {close_date}, is {age} days older than {meant}. Upload the closes since then."
        yield Notice("stale_history", message, (close_date,))


def _of_splits(valuation: Valuation, expiry: date) -> Iterator[Notice]:
    for day in valuation.book.splits_ahead(valuation.row, expiry):
        message = f"The split of {day} is after the last close. Give the spot and terms in the units before it."
        yield Notice("split_ahead", message, (str(day),))
