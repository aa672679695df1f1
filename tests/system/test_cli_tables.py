"""A market's tables on the command line, as a process of its own against a real service."""

import json

import pytest

from tests.support.command import History, kernelquote
from tests.support.service import ok

FILES = {
    "rate-curve": "Tenor;Rate (%)\n3M;2,1\n1Y;3\n",
    "dividends": "Ex-date\tPay date\tAmount\n08/14/2024\t09/02/2024\t$0.85\n",
    "events": "ticker,date,kind,move\nACME,2024-07-25,[red]Trial: 2,8%\nBETA,2024-07-26,,\n",
    "holidays": "2024-07-04\n",
}
ROWS = {
    "rate_curve": [{"maturity": "3m", "rate": 0.021}, {"maturity": "1y", "rate": 0.03}],
    "dividends": [{"date": "2024-08-14", "amount": 0.85}],
    "events": [{"date": "2024-07-25", "kind": "[red]trial: 2", "move": 0.08}],
    "holidays": ["2024-07-04"],
}


@pytest.fixture
def run(service):
    return lambda *arguments, **options: kernelquote(*arguments, url=service.url, **options)


@pytest.fixture
def flags(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return [f"--{name}={tmp_path / name}" for name in FILES]


def test_tables_are_stored_shown_and_cleared(run, api, symbol, flags):
    history = History(200)
    api.upload(symbol, history.closes, history.dates, train=False)
    done = run("settings", symbol, *flags, "--ticker", "acme", "--price-limit", "0.1", "--currency", "USD")
    assert "2 entries, 3m to 1y" in done.stdout
    assert "Not read: 'Pay date'" in done.stderr
    stored = ok(api.get(f"/v1/underlyings/{symbol}"))
    assert stored == stored | ROWS | {"price_limit": 0.1, "currency": "USD"}
    saved = run("settings", symbol, "--show", "events", "--csv").stdout
    changed = json.loads(
        run("settings", symbol, "--events", "-", "--clear", "rate-curve", "--json", input=saved).stdout
    )
    assert changed["events"] == ROWS["events"]
    assert not changed["rate_curve"]


def test_a_refusal_names_the_flag_the_line_and_the_cure(run, symbol):
    said = run("settings", symbol, "--dividends", "-", input="01/03/2027,1\n", status=1).stderr
    assert all(part in said for part in ("--dividends '-'", "(line 1)", "--date-format %d/%m/%Y"))
    assert "exclude each other" in run("quote", symbol, "--events", "x", "--without", "events", status=2).stderr


def test_a_quote_takes_tables_as_the_service_does(run, api, trained, tmp_path):
    (tmp_path / "events").write_text(f"ticker,date,kind,move\n{trained},2019-01-24,A: b,8%\nBETA,2019-01-25,,\n")
    flags = ["--forwards", "-", "--events", tmp_path / "events", "--without", "rate-curve", "-m", "3m"]
    expected = api.quotes(trained, maturity="3m", forwards="2019-03-15:2520.5", events="2019-01-24:0.08:a: b")
    done = run("quote", trained, *flags, "--market", expected["market"], "--json", input="Mar 15, 2019\t2,520.5")
    assert json.loads(done.stdout)["quotes"] == expected["quotes"]


def test_price_gives_the_services_quote_in_the_same_market(api, symbol, flags, tmp_path):
    history = History(300)
    api.upload(symbol, history.closes, history.dates, train=False)
    ok(api.patch(f"/v1/underlyings/{symbol}", json=ROWS))
    api.train(symbol, state="constant")
    call = api.quotes(symbol, strike=100, maturity="3m", forwards="3m:101")["quotes"][0]
    flags += ["-k100", "-m3m", "--forwards=-", "--state=constant", "--currency=USD", "--table-ticker=ACME"]
    done = kernelquote("price", history.write(tmp_path / "prices.csv"), *flags, input="3M 101", training_effort=0.1)
    for part in ("100 USD on", "Zero rates: 3m 2.10%", "2024-07-25 [red]trial: 2 8%", f"{call['price']:.4f}"):
        assert part in done.stdout


def test_a_backtest_takes_events_and_dividends(run, api, symbol, flags):
    history = History(500)
    api.upload(symbol, history.closes, history.dates, train=False)
    started = run("backtest", symbol, *flags[1:3], "--ticker", "ACME", "--no-wait", "--json")
    ok(api.delete(f"/v1/jobs/{json.loads(started.stdout)['job']['id']}"))
