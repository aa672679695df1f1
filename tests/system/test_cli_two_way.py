"""Bids and asks on the command line."""

import pytest

from tests.support.command import History, kernelquote
from tests.support.service import ok


def test_the_sides_are_the_services_and_fit_80_columns(service, api, trained):
    flags = "--two-way", "--sharpe", "1", "--trading-cost", "0.001"
    lines = kernelquote("quote", trained, *flags, url=service.url).stdout.splitlines()
    row = api.quotes(trained, two_way=True, sharpe=1, trading_cost=0.001)["quotes"][-1]
    bid, ask, _, _, low, high = (cell.replace(",", "") for cell in lines[-1].split()[2:])
    expected = [row["bid"], row["ask"], *row["cost_interval"]]
    assert [float(each) for each in (bid, ask, low, high)] == pytest.approx(expected, abs=0.051)
    assert max(map(len, lines)) <= 80
    assert "--two-way" in kernelquote("quote", trained, "--sharpe", "1", status=2).stderr


def test_the_charges_are_settings(service, api, symbol):
    history = History(200)
    api.upload(symbol, history.closes, history.dates, train=False)
    kernelquote("settings", symbol, "--sharpe", "0.8", "--trading-cost", "0.0005", url=service.url)
    stored = ok(api.get(f"/v1/underlyings/{symbol}"))
    assert (stored["sharpe"], stored["trading_cost"]) == (0.8, 0.0005)
