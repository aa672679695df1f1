"""Portfolios for tests, and a desk's evening routine through a real year."""

import numpy as np

from tests.support.contracts import contract
from tests.support.histories import sp500
from tests.support.service import ok


def post(api, *trades, **fields):
    return api.post("/v1/valuations", json={"trades": list(trades), **fields})


def value(api, *trades, **fields):
    response = post(api, *trades, **fields)
    assert response.status_code == 200, response.text
    return response.json()


def position(symbol, kind, maturity, **terms):
    return {"underlying": symbol, **contract(kind, maturity, **terms)}


def snowball(symbol, initial, maturity, start=None, quantity=1, knock_out=1.03, knock_in=0.85):
    levels = {"initial": initial, "knock_out": knock_out * initial, "knock_in": knock_in * initial}
    return position(symbol, "snowball", maturity, start=start, quantity=quantity, coupon=0.1, **levels)


def walk_through_2018(api, symbol, **fields):
    """Each evening uploads the close, and values the book against the day before. Gives the trades and the answers.

    The S&P 500's closes are real, and the dividends and rates are made up. Each trade is on about a million.
    """
    closes, dates = sp500()
    dates = [str(day) for day in dates]
    first, close = dates.index("2017-12-29"), dict(zip(dates, closes.tolist(), strict=True))
    dividends = [{"date": day, "amount": 12} for day in ("2018-03-16", "2018-06-15", "2018-09-21", "2018-12-21")]
    trades = [
        snowball(symbol, close["2017-12-15"], "2018-06-15", "2017-12-15", -1e6),
        snowball(symbol, close["2018-01-26"], "2018-10-26", "2018-01-26", -1e6, knock_out=1.005),
        snowball(symbol, close["2018-09-20"], "2019-03-20", "2018-09-20", -1e6),
        position(symbol, "vanilla", "2018-06-29", type="call", strike=2650, quantity=400),
        position(symbol, "vanilla", "2019-03-15", type="put", strike=2600, quantity=-400),
    ]
    api.upload(symbol, closes[: first + 1], dates[: first + 1], rate=0.015, calendar="XNYS")
    ok(api.patch(f"/v1/underlyings/{symbol}", json={"dividends": dividends}))
    api.train(symbol)
    answers = []
    for row in range(first + 1, len(dates)):
        api.upload(symbol, closes[row : row + 1], dates[row : row + 1])
        if dates[row] in ("2018-04-02", "2018-10-01"):
            api.train(symbol)
        if dates[row] in ("2018-03-22", "2018-09-27"):
            ok(api.patch(f"/v1/underlyings/{symbol}", json={"rate": 0.015 + (row - first) / 25_000}))
        live = [each | {"id": at} for at, each in enumerate(trades) if (each["start"] or "") <= dates[row]]
        answers.append(value(api, *live, explain_from=dates[row - 1], **fields))
    return trades, answers


def daily_parts(answers):
    """Each part of the total's explanation, as an array over the days."""
    parts = [answer["totals"][0]["explain"] for answer in answers]
    return {name: np.array([each[name] for each in parts]) for name in parts[0]}
