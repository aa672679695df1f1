"""Which settings an upload retrains with."""

import pytest
from sqlalchemy import update

from app.jobs.handlers.backtest_requests import BacktestRequest
from app.jobs.handlers.training_requests import TrainingRequest, retraining
from app.store import schema, versions
from tests.support.databases import add_underlying, add_version, claimed_job
from tests.support.histories import random_walk
from tests.support.service import ok


def test_an_upload_or_a_change_joins_the_queued_training_with_the_newest_settings(idle_api, symbol):
    prices, dates = random_walk(300)
    idle_api.upload(symbol, prices[:-1], dates[:-1], train=True)
    newest = idle_api.start_training(symbol, state="level", seed=7)
    assert idle_api.upload(symbol, prices, dates, train=True)["job"]["id"] == newest["id"]
    changed = ok(idle_api.patch(f"/v1/underlyings/{symbol}", json={"excluded_dates": [str(dates[5])]}))
    assert changed["job"]["id"] == newest["id"]


@pytest.mark.parametrize(("status", "pinned", "seed"), [("running", None, 7), ("failed", None, 3), ("running", 1, 3)])
def test_a_running_trainings_settings_win_unless_it_failed_or_a_version_is_pinned(database, status, pinned, seed):
    with database.write() as connection:
        add_version(connection)
        claimed_job(connection)
        old, new = TrainingRequest(seed=3), TrainingRequest(seed=7, until="2020-01-01")
        connection.execute(update(schema.versions).values(settings=old.model_dump(mode="json")))
        connection.execute(update(schema.jobs).values(request=new.model_dump(mode="json"), status=status))
        underlying = versions.pin(connection, add_underlying(connection), pinned)
        assert retraining(connection, underlying, dated=True) == TrainingRequest(seed=seed)


@pytest.mark.parametrize(("stored", "bars"), [({"bars": "off"}, "off"), ({}, "auto")], ids=["off", "release 0.1"])
def test_retrainings_and_backtests_follow_the_active_versions_bars(database, stored, bars):
    with database.write() as connection:
        add_version(connection)
        settings = TrainingRequest().model_dump(mode="json", exclude={"bars"}) | stored
        connection.execute(update(schema.versions).values(settings=settings))
        underlying = add_underlying(connection)
        assert retraining(connection, underlying, dated=True).bars == bars
        assert BacktestRequest().completed(connection, underlying, dated=True).bars == bars
        assert BacktestRequest(bars="auto").completed(connection, underlying, dated=True).bars == "auto"
