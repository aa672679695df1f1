"""The histories of release 0.1 gain the bars of their files. That release wrote the database, from `make_bars(160)`:

YAHOO     rows 0 to 139 with an adjusted close; a version; 135 to 149 in gzip, with highs 1 higher; closes to 159;
          a change of settings
SPLIT     rows 0 to 29; closes at half the price from 25 to 39; a corrected close on row 10
LONG      rows 0 to 7 beside another ticker's, with dates that need `date_format`
BARE      rows 60 to 99 with an adjusted close and no header
KEYED     rows 0 to 19 as one of two tables in JSON
OPENS     rows 0 to 19 with `column=Open`
REPLACED  rows 0 to 39, then other closes on the same dates
"""

import lzma
import zlib
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from sqlalchemy import delete, select, update

from app.intake import uploads
from app.intake.requests import UploadRequest
from app.jobs.handlers.backfill import backfill_bars
from app.jobs.queue.execution import execute
from app.quoting.cache import ModelCache
from app.quoting.chain import quote_chain
from app.quoting.requests import ChainRequest
from app.quoting.rows import plain
from app.store import backups, claims, jobs, revisions, schema, underlyings
from app.store.admission import Caller
from app.store.migrate import open_database
from app.store.revisions import UploadedFile
from tests.support.store_release import RELEASES
from tests.unit.prices.samples import assert_bars, make_bars, multiples, read

BARS = make_bars(160)
YAHOO = multiples([replace(bar, h=bar.h + (bar.n >= 135)) for bar in BARS])
YAHOO[150:] = np.nan


@pytest.fixture
def database(settings, tmp_path):
    file = tmp_path / "release.sqlite"
    file.write_bytes(lzma.decompress((RELEASES / "0.1.0-bars" / "kernelquote.sqlite.xz").read_bytes()))
    backups.restore(settings, file, replace=False)
    with closing(open_database(settings)) as opened:
        yield opened


def claim(database, symbol):
    with database.write() as connection:
        queued = select(schema.jobs.c.id, schema.jobs.c.ticket).filter_by(symbol=symbol, status="queued")
        return claims.claim(connection, claims.Ticket(*connection.execute(queued).one()))


def run(database, claimed, handler=backfill_bars):
    execute(database, ModelCache(0), claimed, handler, 1.0)
    with database.read() as connection:
        return jobs.get(connection, claimed.ticket.job_id)["result"]


def newest(database, symbol):
    with database.read() as connection:
        underlying = underlyings.get(connection, symbol)
        return revisions.load(connection, underlying, underlying.revision)


def quotes(database):
    with database.read() as connection:
        return plain(quote_chain(connection, ModelCache(0), "YAHOO", ChainRequest()))


def test_each_history_gains_its_bars_as_one_revision_and_quotes_as_before(database):
    split = multiples(BARS[:40])
    split[[10, *range(30, 40)]] = np.nan
    expected = {"YAHOO": YAHOO, "SPLIT": split, "LONG": YAHOO[:8], "BARE": YAHOO[60:100], "KEYED": YAHOO[:20]}
    quoted = quotes(database)
    for symbol in (*expected, "OPENS", "REPLACED"):
        before = newest(database, symbol)
        result, after = run(database, claim(database, symbol)), newest(database, symbol)
        assert after.number == before.number + (symbol in expected)
        assert result == {"revision": after.number if symbol in expected else None, "unreadable_revisions": []}
        assert (after.settings, after.history.prices.tolist()) == (before.settings, before.history.prices.tolist())
        assert after.history.closes.tolist() == before.history.closes.tolist()
        if symbol in expected:
            assert_bars(after.history, expected[symbol])
    assert quotes(database) == quoted | {"revision": 5}
    with database.read() as connection:
        assert connection.execute(select(schema.jobs).where(jobs.is_unfinished)).all() == []


@pytest.mark.parametrize("upload", [b"not zlib", zlib.compress(b"<html>"), None], ids=["damaged", "refused", "pruned"])
def test_a_file_that_is_lost_costs_only_its_own_rows(database, upload):
    with database.write() as connection:
        change = update(schema.revisions).values(upload=upload) if upload else delete(schema.revisions)
        connection.execute(change.filter_by(underlying_id=underlyings.get(connection, "YAHOO").id, number=2))
    assert run(database, claim(database, "YAHOO")) == {"revision": 5, "unreadable_revisions": [2] if upload else []}
    assert_bars(newest(database, "YAHOO").history, np.vstack([multiples(BARS[:140]), np.full((20, 3), np.nan)]))


def test_bars_sampled_from_intraday_prices_fill_only_the_rows_that_no_file_has_real_bars_for(database):
    rows = [f"{bar.d} {hour:02}:00,{bar.c + (hour == 5):.2f}" for bar in BARS[135:150] for hour in range(24)]
    change = update(schema.revisions).values(
        upload=zlib.compress("\n".join(["Time,Last", *rows]).encode()), read_as={"column": "Last"}
    )
    with database.write() as connection:
        connection.execute(change.filter_by(underlying_id=underlyings.get(connection, "YAHOO").id, number=2))
    assert run(database, claim(database, "YAHOO")) == {"revision": 5, "unreadable_revisions": []}
    sampled = [[1, 1 + 1 / bar.c, 1] for bar in BARS[140:150]]
    assert_bars(newest(database, "YAHOO").history, np.vstack([multiples(BARS[:140]), sampled, YAHOO[150:]]))


def test_a_job_that_lost_its_worker_publishes_once_and_keeps_an_upload_that_came_meanwhile(database, settings):
    lost = claim(database, "KEYED")
    with database.write() as connection:
        claims.release(connection, lost.ticket, count_attempt=True)

    def interrupted(task):
        publish = backfill_bars(task)
        reading = read(f"Date,Close,High\n{BARS[19].d},{BARS[19].c},{BARS[19].c * 1.04}\n{BARS[20].d},{BARS[20].c},\n")
        with database.write() as connection:
            request = UploadRequest(train=False)
            uploads.store(connection, "KEYED", reading, UploadedFile.of(b"", {}), request, Caller(settings))
        return publish

    second = claim(database, "KEYED")
    assert run(database, lost) is None
    assert run(database, second, interrupted)["revision"] == 3
    expected = multiples(BARS[:21])
    expected[19, 1], expected[20] = 1.04, np.nan
    assert_bars(newest(database, "KEYED").history, expected)
