"""The command line, as a process of its own against a real service."""

import csv
import gzip
import io
import json

import pytest

from tests.support.command import History, kernelquote, on_terminal
from tests.support.service import free_port, new_symbol, ok


@pytest.fixture
def run(service):
    return lambda *arguments, **options: kernelquote(*arguments, url=service.url, **options)


@pytest.fixture(scope="module")
def prices(tmp_path_factory):
    return History(500).write(tmp_path_factory.mktemp("prices") / "ACME.csv")


@pytest.fixture(scope="module")
def uploaded(service, prices):
    """A symbol with a trained version, and what its upload wrote to a terminal."""
    symbol = f"[red]{new_symbol()}"
    return symbol, on_terminal("upload", symbol, prices, "--rate", "0.03", url=service.url)


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_an_upload_trains_and_shows_a_bar_on_a_terminal(uploaded):
    symbol, screen = uploaded
    assert "━" in screen
    assert f"{symbol}: stored as revision 1" in screen
    assert "500 prices from 2022-08-01 to 2024-06-28, the last 100;" in screen
    assert "Trained version 1" in screen


def test_json_and_csv_are_the_services_own_answers(run, api, trained):
    query = {"strike": "95%,2600", "maturity": ["1m", "0.5"], "spot": "2490", "hold_state": True, "rate": "-0.01"}
    flags = ["-k", "95%,2600", "-m", "1m", "-m", "0.5", "--spot", "2490", "--hold-state", "--rate", "-0.01"]
    assert json.loads(run("quote", trained, *flags, "--json").stdout) == api.quotes(trained, **query)
    expected = csv_rows(api.get_quotes(trained, **query, format="csv").text)
    assert csv_rows(run("quote", trained, *flags, "--csv").stdout) == expected


def test_the_table_pairs_calls_with_puts_and_keeps_warnings_apart(run, api, trained):
    done = run("quote", trained, "-k", "2400", "-m", "3m", "--as-of", "2018-06-01")
    call, put = api.quotes(trained, strike=2400, maturity="3m", as_of="2018-06-01")["quotes"]
    (line,) = [line.split() for line in done.stdout.splitlines() if line.lstrip().startswith("2,400")]
    assert line[1:4] == [f"{call['price']:.2f}", f"{put['price']:.2f}", f"{100 * call['implied_vol']:.2f}"]
    assert "look_ahead" in done.stderr
    assert "look_ahead" not in done.stdout
    assert "\x1b" not in done.stdout + done.stderr


def test_the_held_greeks_come_first_under_a_mark_and_a_simulation(run, api, trained):
    query = {"strike": 2400, "maturity": "3m", "vol": 0.3, "vol_shift": -0.02, "engine": "simulation", "paths": 8192}
    printed = run("quote", trained, *(f"--{name.replace('_', '-')}={value}" for name, value in query.items())).stdout
    call, put = api.quotes(trained, **query)["quotes"]
    held, responding = [line.split() for line in printed.splitlines() if "2,400" in line]
    figures = [call[name] for name in ("held_delta", "held_gamma", "theta", "vega")]
    figures += [call[name] for name in ("delta", "gamma", "vol_decay", "rho", "yield_rho")]
    # Three significant digits are shown, and two of the error.
    assert [float(cell) for cell in held[-4:] + responding[2:-1]] == pytest.approx(figures, rel=0.005)
    assert float(responding[-1]) == pytest.approx(max(call["numerical_error"], put["numerical_error"]), rel=0.05)
    assert "volatility marked at 30%, a shift of -2 points, 8,192 simulated paths" in printed


def test_the_usual_chain_fits_80_columns(run, trained):
    assert max(map(len, run("quote", trained).stdout.splitlines())) <= 80


def test_price_gives_the_services_quotes_and_touches_no_store(api, uploaded, prices, tmp_path):
    elsewhere = {"database_url": f"sqlite:///{tmp_path}/desk.sqlite", "data_dir": tmp_path / "data"}
    flags = ["--rate", "0.03", "--vol-shift", "0.02", "--json"]
    done = kernelquote("price", prices, *flags, training_effort=0.1, **elsewhere)
    assert json.loads(done.stdout)["quotes"] == api.quotes(uploaded[0], vol_shift=0.02)["quotes"]
    assert not list(tmp_path.iterdir())


def test_price_refuses_a_bad_option_by_its_flag(prices):
    assert "--rate '3' is refused" in kernelquote("price", prices, "--rate", "3", status=1).stderr


def test_versions_are_trained_pinned_shown_and_unpinned(run, api, symbol):
    history = History(300)
    api.upload(symbol, history.closes, history.dates)
    api.start_training(symbol, state="constant")
    assert (
        json.loads(run("train", symbol, "--state", "constant", "--seed", "7", "--bars", "off", "--json").stdout)[
            "version"
        ]
        == 2
    )
    pinned = csv_rows(run("models", symbol, "--pin", "1", "--csv").stdout)
    assert [(row["version"], row["active"], row["seed"]) for row in pinned] == [("2", "False", "7"), ("1", "True", "0")]
    assert [pinned[0][name] for name in ("format", "max_years", "bars")] == ["2", "5", "False"]
    facts = [line.split() for line in run("models", symbol, "--show", "2").stdout.splitlines()]
    assert ["settings.seed", "7"] in facts
    assert ["settings.bars", "off"] in facts
    assert run("models", symbol, "--unpin").stdout.splitlines()[1].split()[:2] == ["2", "active"]


def test_a_backtest_prints_its_verdict_and_can_be_read_again(run, api, uploaded):
    symbol = uploaded[0]
    printed = run(
        "backtest", symbol, "-m", "5bd,10bd", "--distance", "-1,0", "--trainings", "1", "--sharpe", "2"
    ).stdout
    report = ok(api.get(f"/v1/underlyings/{symbol}/backtests/1"))
    assert report["verdict"]["text"] in " ".join(printed.split())
    assert f"{report['overall']['error_ratio']:.3f}" in printed
    rows = csv_rows(run("backtest", symbol, "--show", "1", "--csv").stdout)
    assert len(rows) == 1 + 2 + 2 + 4
    assert float(rows[-1]["bs_error"]) == report["cells"][-1]["black_scholes"]["error"]
    assert float(rows[-1]["seller_pnl_mean"]) == report["cells"][-1]["two_way"]["seller"]["pnl_mean"]
    assert f"{100 * report['overall']['two_way']['buyer']['pnl_mean']:+z.2f}" in printed.partition("Buy at bid")[2]
    assert report["settings"]["sharpe"] == 2
    assert report["verdict"]["outcome"] in run("backtest", symbol, "--list").stdout


def test_a_folder_goes_on_past_bad_files_and_keeps_every_name_as_text(run, api, tmp_path):
    symbols = ["^GSPC", "M&M.NS", "贵州茅台", "50%25 a#b?c", "=[bold]X"]
    for name in (*symbols, "TWICE", "twice", "BAD\x1b[2J"):
        History(30).write(tmp_path / f"{name}.csv")
    (tmp_path / "600519.SH.csv.gz").write_bytes(gzip.compress((tmp_path / "^GSPC.csv").read_bytes()))
    for name in ("EMPTY.csv", "notes.md", ".hidden.csv"):
        (tmp_path / name).touch()
    first = json.loads(run("upload", tmp_path, "--json", status=3).stdout)["items"]
    assert {row["symbol"]: row["status"] for row in first} == {
        **dict.fromkeys([*symbols, "600519.SH"], "stored"),
        **dict.fromkeys(["TWICE", "twice", "BAD\x1b[2J", "EMPTY"], "refused"),
        None: "skipped",
    }
    assert set(symbols) <= {item["symbol"] for item in ok(api.get("/v1/underlyings?limit=1000"))["items"]}
    again = run("upload", tmp_path, status=3)
    assert again.stdout.count("unchanged") == 6
    assert again.stdout.count("=[bold]X") == 2
    assert "\x1b" not in again.stdout + again.stderr
    assert "6 of 10 files succeeded" in again.stderr
    assert "'=[bold]X" in [row["symbol"] for row in csv_rows(run("models", "--csv").stdout)]


def test_a_failed_training_fails_the_upload_but_says_what_was_stored(run, symbol):
    flat = json.dumps({"prices": [5] * 200})
    assert "add --steps-per-year 252 or" in run("upload", symbol, "-", input=flat, status=1).stderr
    done = run("upload", symbol, "-", "--steps-per-year", "252", input=flat, status=1)
    assert "stored as revision 1" in done.stdout
    assert "no volatility to learn" in done.stderr


def test_a_wait_that_runs_out_leaves_a_job_to_cancel(idle_api, prices, symbol):
    url = str(idle_api.base_url)
    done = kernelquote("upload", symbol, prices, "--timeout", "0", "--json", url=url, status=4)
    job = json.loads(done.stdout)["job"]
    assert f"{job['id']} is still queued" in done.stderr
    kernelquote("--url", url, "cancel", job["id"], url=f"http://127.0.0.1:{free_port()}")
    assert idle_api.job(job)["status"] == "cancelled"


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["quote", "[b]none"], 1, "no underlying '[b]none'"),
        (["upload", "X", "missing.csv"], 1, "Cannot read 'missing.csv'"),
        (["quote", "X", "--json", "--csv"], 2, "exclude each other"),
        (["models", "--unpin"], 2, "Give a SYMBOL"),
    ],
)
def test_a_refusal_goes_to_standard_error_with_its_status(run, arguments, status, words):
    done = run(*arguments, status=status)
    assert words in done.stderr
    assert not done.stdout
