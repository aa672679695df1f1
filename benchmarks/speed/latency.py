"""One server on SQLite: from its start to its quotes, idle and busy, on short and long histories and many names."""

from functools import partial

import numpy as np
import psutil
from sqlalchemy import insert, select

from app.settings import Settings
from app.store import schema
from app.store.migrate import open_database
from benchmarks.speed import baselines
from benchmarks.speed.timing import median, one_quote, real_service, seconds, show, surface, times, wait_until_ready
from models.markets import GARCH
from tests.support.histories import sp500
from tests.support.service import eventually, ok

NAMES = 500


def run(folder):
    closes, dates = sp500()
    baseline = median(lambda: baselines.garch_surface(closes), 5)
    show("GARCH baseline: fit, and 100,000 paths of a year", baseline, "s")
    show("QuantLib: 200 Black-Scholes prices and Greeks, in process", 1e3 * median(baselines.quantlib_chain, 20), "ms")
    service = real_service(folder)
    try:
        show("Start to ready, on a new database", seconds(lambda: (service.start(), wait_until_ready(service))), "s")
        api = service.api

        def first_surface(symbol, prices, days=None, **query):
            return seconds(
                lambda: (
                    api.upload(symbol, prices, days, rate=0.03, train=True, **query),
                    surface(api, symbol, prices[-1]),
                )
            )

        show("Upload to first surface, straight after the start", first_surface("FIRST", closes, dates), "s")
        training = np.median([first_surface(f"SPX{n}", closes, dates) for n in range(3)])
        show("Upload to first surface", training, "s", f"{training / baseline:.1f} x baseline")
        _quotes(api, "SPX0", closes[-1], baseline)
        _busy_market(api, "FIRST", "SPX0", closes[-1], dates[-1])
        _two_way(api, "SPX0", closes[-1])
        _new_closes(api, "SPX1", closes[-1], dates[-1])
        _while_training(api, "SPX0", closes[-1])

        long = GARCH.simulate(25_000, 1 / 252, seed=0)
        short = first_surface("SHORT", long[-2520:], steps_per_year=252)
        slow = first_surface("LONG", long, steps_per_year=252)
        show("25,000 steps: upload to first surface", slow, "s", f"{slow / short:.2f} x its last 2,520 steps")
        _compare("25,000 steps", api, ["LONG"], long[-1], "SHORT")
        _many_names(service, closes[-1])
    finally:
        service.stop()


def _quotes(api, symbol, close, baseline):
    whole = median(partial(surface, api, symbol, close), 200)
    show("200 quotes", 1e3 * whole, "ms", f"1/{baseline / whole:.0f} of baseline")
    one, ping = median(partial(one_quote, api, symbol, close), 1000), median(partial(api.get, "/healthz"), 1000)
    show("One quote", 1e3 * one, "ms", f"{one / ping:.2f} x /healthz ({1e3 * ping:.2f} ms)")


def _busy_market(api, symbol, plain, close, last):
    days = [str(day) for day in np.busday_offset(last, np.arange(3, 250, 31))]
    tables = {
        "rate_curve": [{"maturity": f"{months}m", "rate": 0.02 + months / 1000} for months in (1, 3, 6, 12, 24)],
        "dividends": [{"date": day, "amount": close / 200} for day in days],
        "events": [{"date": day, "move": 0.03} for day in days],
    }
    ok(api.patch(f"/v1/underlyings/{symbol}", json=tables))
    pairs = [[seconds(partial(surface, api, each, close)) for each in (symbol, plain)] for _ in range(200)]
    busy, usual = np.median(pairs, axis=0)
    show("200 quotes with a curve, 8 dividends and 8 events", 1e3 * busy, "ms", f"{busy / usual:.2f} x plain")


def _two_way(api, symbol, close):
    show("The first two-way surface of a version", seconds(partial(surface, api, symbol, close, two_way=True)), "s")
    pairs = [
        [seconds(partial(surface, api, symbol, close, two_way=each)) for each in (True, False)] for _ in range(200)
    ]
    both, usual = np.median(pairs, axis=0)
    show("200 two-way quotes", 1e3 * both, "ms", f"{both / usual:.2f} x plain")


def _new_closes(api, symbol, close, last):
    days = iter(np.busday_offset(last, np.arange(1, 31)))
    moves = iter(close * np.exp(np.random.default_rng(0).normal(0, 0.01, 30).cumsum()))

    def add_and_quote():
        day = next(days)
        api.upload(symbol, [next(moves)], [day])
        assert api.quotes(symbol, strike="100%", maturity="1m")["as_of"] == str(day)

    show("One new close to a fresh quote", 1e3 * median(add_and_quote, 30), "ms")


def _while_training(api, symbol, close):
    def p99():
        return np.quantile(times(partial(one_quote, api, symbol, close), 1500), 0.99)

    idle = p99()
    jobs = [api.start_training("SPX2", seed=seed) for seed in (1, 2, 3)]
    eventually(lambda: api.job(jobs[0])["progress"] > 0)
    busy = p99()
    assert api.job(jobs[-1])["status"] != "succeeded", "the worker fell idle during the measurement"
    for job in jobs:
        api.delete(f"/v1/jobs/{job['id']}")
    api.train("SPX2", state="constant")
    show("One quote's p99 while the worker trains", 1e3 * busy, "ms", f"{busy / idle:.2f} x idle ({1e3 * idle:.2f} ms)")


def _compare(title, api, symbols, close, reference):
    """The two are timed in turns, so that a change in the machine's speed falls on both."""
    pairs = [
        [seconds(partial(one_quote, api, each, close)) for each in (symbols[n % len(symbols)], reference)]
        for n in range(1000)
    ]
    ours, theirs = np.median(pairs, axis=0)
    show(f"{title}: one quote", 1e3 * ours, "ms", f"{ours / theirs:.2f} x {reference}")


def _many_names(service, close):
    """The names are copies of one trained underlying's rows: a quote cannot tell, and it saves an hour of training."""
    database = open_database(Settings(data_dir=service.settings["data_dir"]))
    symbols = [f"n{number}" for number in range(NAMES)]
    with database.write() as connection:
        original = connection.execute(select(schema.underlyings).filter_by(symbol="SPX0")).mappings().one()
        connection.execute(insert(schema.underlyings), [{**original, "id": s, "key": s, "symbol": s} for s in symbols])
        for table in (schema.markets, schema.revisions, schema.versions):
            row = connection.execute(select(table).filter_by(underlying_id=original["id"])).mappings().one()
            connection.execute(insert(table), [{**row, "underlying_id": symbol} for symbol in symbols])
    database.close()
    cold = np.median([seconds(partial(one_quote, service.api, symbol, close)) for symbol in symbols])
    show(f"{NAMES} names: the first quote of each", 1e3 * cold, "ms")
    _compare(f"{NAMES} names in turn", service.api, symbols, close, "SPX0")
    show(f"{NAMES} names: the API process", psutil.Process(service.process.pid).memory_info().rss / 1e6, "MB")
