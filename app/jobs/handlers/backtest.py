"""The job that backtests the default method on an underlying's own history."""

import time
from datetime import date
from functools import lru_cache

import numpy as np

from app import wording
from app.calendars.clock import Clock
from app.errors import ApiWarning, Json, RefusalError
from app.jobs.handlers.backtest_plan import BacktestLayout, known_at, plan_backtest
from app.jobs.handlers.backtest_report import backtest_report
from app.jobs.handlers.backtest_requests import BacktestRequest
from app.jobs.handlers.training import training_series
from app.jobs.task import Publish, Task
from app.market.learning import only_past
from app.quoting.loaded import series_of
from app.store import backtests, versions
from app.store.revisions import Revision
from models.backtest.pricers import evenly
from models.backtest.walk import Refit, Trades, walk
from models.errors import CannotLearnError
from models.pricing.base import TrainedModel
from models.pricing.hedging.network import HedgeNetwork
from models.pricing.hedging.training import train_hedge_network
from models.series import Report
from models.spliced import training as spliced

_MODEL_SHARE = 0.65  # of a training's time, for the progress shown. The rest is its hedging network's


def run_backtest(task: Task) -> Publish:
    started, request = time.monotonic(), BacktestRequest.model_validate(task.request)
    with task.database.read() as connection:
        revision = task.cache.revision(connection, task.underlying, task.revision)
        active = task.underlying.active_version
        method = versions.metadata(connection, task.underlying, active).method if active else "spliced"
    revision = revision.marked(only_past(revision.settings, revision.cleaned, request.tables))
    layout = plan_backtest(revision, request)
    learner = _Learner(revision, layout, request, task.effort)
    series = series_of(layout.cleaned, learner.rows, layout.cleaned.steps_per_year, 0.0)
    trades = walk(series, layout.plan, learner.learn, task.report)
    report = backtest_report(layout, trades) | {
        "trainings": learner.trainings,
        "warnings": [warning.as_json() for warning in _warnings(layout, request, trades, method)],
        "seconds": round(time.monotonic() - started, 2),
    }
    return lambda connection, underlying: {
        "backtest": backtests.add(connection, underlying, task.revision, layout.settings(request), report)
    }


class _Learner:
    """Trains the version that an upload on an earlier day would have given, and its hedging network."""

    def __init__(self, revision: Revision, layout: BacktestLayout, request: BacktestRequest, effort: float) -> None:
        self._revision, self._layout, self._request, self._effort = revision, layout, request, effort
        self.rows = slice(layout.first, len(layout.cleaned.history))
        self.trainings: list[Json] = []

    def learn(self, cut: int, report: Report) -> Refit:
        layout, request, row = self._layout, self._request, self._layout.first + cut
        then, rows = known_at(self._revision, layout.cleaned, row), slice(layout.first, row + 1)
        past = training_series((request.rate, request.dividend_yield), then, rows, request.bars or "auto")
        seed = request.seed or 0
        try:
            model = spliced.train(
                past,
                state=request.state or "auto",
                seed=seed,
                effort=self._effort,
                report=lambda stage, share: report(stage, _MODEL_SHARE * share),
            )
        except CannotLearnError as error:
            day = layout.iso_date(cut) or f"row {row + 1}"
            detail = f"Nothing can be learned up to {day}; a later start may help. {wording.refusal(error)}"
            raise RefusalError(error.code, detail) from None
        self.trainings.append(
            {"date": layout.iso_date(cut), "row": row, "moves": cut, "state": model.state, "bars": model.uses_bars}
        )
        # With the series that a stored version is loaded with.
        version = TrainedModel("spliced", model, series_of(then, rows, past.steps_per_year, past.carry), seed)
        stored = train_hedge_network(
            version, self._effort, lambda stage, share: report(stage, _MODEL_SHARE + (1 - _MODEL_SHARE) * share)
        )
        # A split declared for a later date has rescaled these prices in the whole history.
        factor = float(layout.cleaned.history.prices[row] / past.prices[-1])
        whole = series_of(layout.cleaned, self.rows, past.steps_per_year, past.carry, factor)
        move = float(np.sqrt(np.sum(np.diff(np.log(past.prices)) ** 2) / past.spans.sum()))

        @lru_cache(maxsize=1)
        def clock(row: int) -> Clock:
            day = date.fromisoformat(str(layout.iso_date(row)))
            return Clock(day, past.steps_per_year, then.week, self._revision.days, model.closure_power)

        weighted = (lambda row, steps: clock(row).weighted(steps)) if model.closure_power else evenly
        return Refit(model, whole, min(1e-3, move / 10), weighted, HedgeNetwork.restore(stored.tensors, stored.header))


def _warnings(layout: BacktestLayout, request: BacktestRequest, trades: Trades, method: str) -> list[ApiWarning]:
    found = list(layout.cleaned.warnings)
    if request.rate is None:
        message = "No rate is set, so the forward and the hedge use 0. Send `rate`, or store it for the underlying."
        found.append(ApiWarning("rate_not_set", message))
    if trades.suspended:
        message = (
            f"{trades.suspended * len(layout.plan.distances)} options expired on a day with no close, as in a "
            "suspension. They have no cost to compare with, and are left out for both methods."
        )
        found.append(ApiWarning("expired_in_gap", message))
    if method != "spliced":
        message = f"The active version uses method={method}. This backtest judges the default method, spliced."
        found.append(ApiWarning("other_method", message))
    return found
