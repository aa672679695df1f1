"""Laying a backtest over a history. The plan rests on the dates and the request, and on no price."""

import math
from dataclasses import dataclass
from datetime import date

from app.calendars import maturities
from app.errors import Json, RefusalError, shown
from app.jobs.handlers.backtest_requests import BacktestRequest
from app.market.settings import NO_SETTINGS
from app.prices.cleaning import clean
from app.prices.history import Cleaned
from app.prices.scheduled import event_moves
from app.store.revisions import Revision
from models.backtest.pricers import PlannedEvent
from models.backtest.uncertainty import FEWEST_WINDOWS
from models.backtest.walk import Plan
from models.methods import METHODS
from models.series import MIN_MOVES

DEFAULT_MATURITIES = ("1m", "3m", "6m")
MOST_SALES = 10_000
MOST_HEDGES = 1_500_000
_FEWEST_LIVES = 3
_MOST_TRAININGS = 4
_USUAL_TEST_YEARS = 10
_REACH = maturities.Reach(METHODS["spliced"].max_years)


@dataclass(frozen=True)
class BacktestLayout:
    """The plan's rows count from the row `first` of `cleaned`. `maturities` name its steps."""

    cleaned: Cleaned
    first: int
    maturities: list[str]
    plan: Plan

    def iso_date(self, row: int) -> str | None:
        return self.cleaned.history.iso_date(self.first + row)

    def settings(self, request: BacktestRequest) -> Json:
        """With every default filled in. Sent back, they run the same backtest."""
        plan = self.plan
        chosen = {"maturities": self.maturities, "distances": list(plan.distances), "every": plan.every}
        dates = {"start": self.iso_date(plan.cuts[0]), "until": self.cleaned.history.iso_date(-1)}
        counts = {"trainings": len(plan.cuts), "lookback": plan.lookback}
        return request.model_dump(mode="json") | chosen | dates | counts | plan.charges._asdict()


def plan_backtest(revision: Revision, request: BacktestRequest) -> BacktestLayout:
    cleaned = _bounded(revision, request)
    rows = cleaned.history.between(request.since, None)
    moves = max(rows.stop - rows.start - 1, 0)
    start = _start(cleaned, request, rows.start, moves)
    tested = moves - start
    # With no room to test, any count of steps will do for the refusal that follows.
    year = (known_at(revision, cleaned, rows.start + start) if tested > 0 else cleaned).steps_per_year
    steps = _maturities(request, year, start, moves)
    every = request.every or max(round(year / 52), 1)
    if tested / every > MOST_SALES or tested * sum(steps) / every > MOST_HEDGES:
        needed = math.ceil(max(tested / MOST_SALES, tested * sum(steps) / MOST_HEDGES))
        detail = (
            f"Selling every {every} steps over {tested} steps is too much work for one backtest. Send every={needed} "
            "or more, a later start, or shorter maturities."
        )
        raise RefusalError("backtest_too_large", detail)
    trainings = min(request.trainings or min(math.ceil(tested / year), _MOST_TRAININGS), math.ceil(tested / every))
    # Each training falls on the day of a sale.
    cuts = tuple(start + every * (math.ceil(tested / every) * number // trainings) for number in range(trainings))
    plan = Plan(
        cuts,
        every,
        tuple(steps),
        tuple(sorted({distance + 0.0 for distance in request.distances})),
        request.lookback or max(round(year), 10),
        (request.rate or 0.0) - (request.dividend_yield or 0.0),
        _events(cleaned, request, rows.start),
        NO_SETTINGS.charges(request.sharpe, request.trading_cost),
    )
    return BacktestLayout(cleaned, rows.start, list(steps.values()), plan)


def _events(cleaned: Cleaned, request: BacktestRequest, first: int) -> tuple[PlannedEvent, ...]:
    """One for each move: events in one suspension end in the same close."""
    events = request.events or []
    by_move = dict(zip(event_moves(cleaned, [each.date for each in events]).tolist(), events, strict=True))
    return tuple(PlannedEvent(move - first, each.kind, each.move) for move, each in by_move.items() if move >= first)


def known_at(revision: Revision, cleaned: Cleaned, row: int) -> Cleaned:
    """The history as an upload on the day of a row of `cleaned` would have left it, if its steps are the same."""
    then = _through(revision, cleaned, row)
    if not math.isclose(then.spans.sum(), cleaned.spans[:row].sum(), rel_tol=0.1):
        detail = (
            f"Up to {cleaned.history.iso_date(row)} the history has {then.steps_per_year:.0f} steps a year, and "
            f"{cleaned.steps_per_year:.0f} as a whole. Give a later start, or upload prices of one frequency."
        )
        raise RefusalError("frequency_changes", detail)
    return then


def _through(revision: Revision, cleaned: Cleaned, row: int) -> Cleaned:
    stored = revision.history
    known = slice(row + 1) if stored.dates is None else stored.between(None, cleaned.history.iso_date(row))
    return clean(stored[known], revision.settings)


def _bounded(revision: Revision, request: BacktestRequest) -> Cleaned:
    history = revision.cleaned.history
    given: date | None = request.since or request.start or request.until
    if history.dates is None and given:
        detail = f"The history has no dates, so {given} bounds nothing. Leave since, start and until out."
        raise RefusalError("no_dates", detail)
    last = history.between(None, request.until).stop - 1
    if last < 0:
        detail = (
            f"until={request.until} lies before the history, which starts on {history.iso_date(0)}. Give a later one."
        )
        raise RefusalError("history_too_short", detail)
    return _through(revision, revision.cleaned, last) if request.until else revision.cleaned


def _start(cleaned: Cleaned, request: BacktestRequest, first: int, moves: int) -> int:
    if request.start is None:
        year = min(round(cleaned.steps_per_year), 366)
        longest = max((_steps(maturity, cleaned.steps_per_year) for maturity in request.maturities or ()), default=0)
        # With a life to spare, since the steps of a year are measured again at the start.
        tested = max(_USUAL_TEST_YEARS * year, (_FEWEST_LIVES + 1) * longest)
        return max(MIN_MOVES, year, round(0.3 * moves), moves - tested)
    start: int = cleaned.history.between(request.start, None).start - first
    if start >= moves:
        last = cleaned.history.iso_date(-1)
        detail = f"start={request.start} leaves nothing to test, as the history ends on {last}. Give an earlier start."
        raise RefusalError("history_too_short", detail)
    if start < MIN_MOVES:
        detail = (
            f"start={request.start} leaves {max(start, 0)} earlier moves to learn from, and learning needs "
            f"{MIN_MOVES}. Give a later start, or leave it out."
        )
        raise RefusalError("history_too_short", detail)
    return start


def _maturities(request: BacktestRequest, year: float, start: int, moves: int) -> dict[int, str]:
    """Their names by their whole steps, shortest first."""
    if request.maturities:
        named = {_steps(maturity, year): maturity for maturity in request.maturities}
    else:
        usual = {max(_whole_steps(name, year), 1): name for name in DEFAULT_MATURITIES[::-1]}
        # One more window than a verdict needs: the last sales expire after the history ends.
        judged = {steps: name for steps, name in usual.items() if (FEWEST_WINDOWS + 1) * steps <= moves - start}
        named = judged or {min(usual): usual[min(usual)]}
        named = {steps: name if year >= 12 else f"{steps}bd" for steps, name in named.items()}
    longest = max(named)
    if moves - start < _FEWEST_LIVES * longest:
        cure = "Upload a longer history"
        if request.since or request.start or request.until:
            cure += ", widen since, start and until"
        elif moves - _FEWEST_LIVES * longest >= max(MIN_MOVES, year):
            cure += ", give an earlier start"
        detail = (
            f"The history holds {moves} moves, and this backtest needs {start + _FEWEST_LIVES * longest}: {start} to "
            f"learn from, then {_FEWEST_LIVES} lives of a {named[longest]} option. {cure}, or ask for shorter "
            "maturities."
        )
        raise RefusalError("history_too_short", detail)
    return dict(sorted(named.items()))


def _steps(maturity: str, year: float) -> int:
    cure = f"Write a tenor such as 3m, or steps such as 21bd, from one step to {_REACH.years} years."
    try:
        steps = _whole_steps(maturity, year)
    except RefusalError:
        steps = 0
    if steps < 1:
        raise RefusalError("bad_maturity", f"A backtest cannot use the maturity {shown(maturity)}. {cure}")
    return steps


def _whole_steps(maturity: str, year: float) -> int:
    return round(maturities.resolve(maturity, year, None, _REACH).steps)
