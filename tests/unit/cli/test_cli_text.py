import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.cli import chains, terminal, versions
from app.cli.digits import aligned, exact
from app.cli.files import symbol_of


def test_a_column_has_the_decimals_that_its_size_calls_for():
    assert aligned([70_123.4, 12.6, None], 5) == ["70,123", "13", None]
    assert aligned([0.00712345, 1e-12, 0.0, -1e-12], 3) == ["0.00712", "<0.00001", "0.00000", "0.00000"]
    assert aligned([1.2345e-20], 3) == ["1.23e-20"]


def test_strikes_are_shown_whole():
    assert exact([95.0, 102.5, 100 * 1.1]) == ["95.0", "102.5", "110.0"]
    assert exact([0.00705, 0.007]) == ["0.00705", "0.00700"]
    assert exact([70_000.0]) == ["70,000"]


@pytest.mark.parametrize(
    ("name", "symbol"),
    [("600519.SH.csv", "600519.SH"), ("a/BRK.B.CSV.gz", "BRK.B"), ("EURUSD=X.zip", "EURUSD=X"), ("600519.SH", None)],
)
def test_a_files_name_gives_its_symbol(name, symbol):
    assert symbol_of(name) == symbol


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.text(st.characters(exclude_categories=())))
def test_any_text_is_made_printable(text):
    assert terminal.plain(text).isprintable()
    assert terminal.plain(text) == text or not text.isprintable()


def test_json_escapes_what_a_terminal_would_obey_and_loses_nothing(capsys):
    answer = {"file": "茅台\x1b[2J\x9b\u202e\udcff\U000e0001"}
    terminal.emit(answer, [], print, as_json=True, as_csv=False)
    written = capsys.readouterr().out
    assert json.loads(written) == answer
    assert written.replace("\n", "").isprintable()


GREEKS = ("held_delta", "held_gamma", "theta", "vega", "delta", "gamma", "vol_decay", "rho", "yield_rho")


def printed_chain(capsys, quotes, **envelope):
    row = dict.fromkeys(("expiry", "implied_vol_note", "implied_vol_interval", *GREEKS))
    row |= {"strike": 100.0, "maturity": "1m", "steps": 21, "forward": 100.0, "price": 2.3, "engine": "network"}
    answer = dict.fromkeys(("version", "revision", "method", "as_of", "close_date", "hold_state", "vol", "vol_shift"))
    answer |= {"symbol": "A", "spot": 100.0, "rate": 0.0, "dividend_yield": 0.0, "warnings": [], **envelope}
    chains.print_chain(answer | {"quotes": [row | each for each in quotes]}, as_json=False, as_csv=False)
    return capsys.readouterr().out


def test_the_header_shows_curves_and_what_is_ahead_as_harmless_text(capsys):
    row = {"type": "call", "implied_vol": 0.2, "years": 0.5, "discount_factor": 0.99, "forward": 100.0}
    event = {"date": "2027-01-28", "kind": "[red]\x1b[2J", "amount": None, "move": 0.08, "past_events": 12}
    ahead = [event, event | {"move": None}, event | {"kind": "dividend", "amount": 0.85}, *[event] * 7]
    printed = printed_chain(capsys, [row], rate=None, dividend_yield=None, currency="\x9b$", ahead=ahead)
    for part in ("100 \\x9b$, rate curve", "Zero rates: 1m 2.01%", "forwards: 1m 2.01%", "dividend 0.85", "2 more"):
        assert part in printed
    assert "[red]\\x1b[2J 8% (from 12 past)" in printed
    assert "(move unknown)" in printed
    assert all(line.isprintable() and len(line) <= 80 for line in printed.splitlines())


@pytest.mark.parametrize("spot", [0.0062864, 1.085, 2506.85, 98765.4])
@pytest.mark.parametrize("put_vol", [1.2, 1.3])
def test_a_chain_fits_a_terminal_at_any_price(spot, put_vol, capsys):
    row = dict.fromkeys(GREEKS, -0.0002 * spot) | dict.fromkeys(("delta", "held_delta"), -0.5)
    row |= dict.fromkeys(("gamma", "held_gamma"), 3 / spot) | {"implied_vol_interval": (1.1, 1.4)}
    row |= {"strike": 1.05 * spot, "price": 0.2 * spot, "maturity": "2027-03-19", "expiry": "2027-03-19"}
    row |= {"engine": "simulation", "paths": 1_000_000, "numerical_error": 1e-5 * spot}
    quotes = [row | {"type": "call", "implied_vol": 1.2}, row | {"type": "put", "implied_vol": put_vol}]
    printed = printed_chain(capsys, quotes, spot=spot, vol=1.225, vol_shift=-0.025)
    assert max(map(len, printed.splitlines())) <= 100, printed


@pytest.mark.parametrize(("put_vol", "shown"), [(0.2, ["20.00"]), (None, ["20.00", "-"])])
def test_a_put_shares_its_calls_line_only_if_it_shares_its_volatility(put_vol, shown, capsys):
    quotes = [{"type": "call", "implied_vol": 0.2}, {"type": "put", "implied_vol": put_vol}]
    lines = [line.split() for line in printed_chain(capsys, quotes).splitlines()]
    assert [cells[3] for cells in lines if cells[:1] == ["100"]] == shown


@pytest.mark.parametrize(
    ("method", "stored", "told"), [("spliced", 1, True), ("spliced", 2, False), ("paper", 1, False)]
)
def test_only_a_version_that_would_gain_from_it_is_told_to_retrain(capsys, method, stored, told):
    row = {"version": 1, "active": True, "pinned": False, "method": method, "state": "level", "format": stored}
    row |= {"max_years": 2, "bars": False, "first": None, "last": None, "created_at": "2026-01-02T03:04:05Z"}
    versions._show_versions([row])
    shown = capsys.readouterr().out
    assert shown.splitlines()[1].split()[4:7] == [str(stored), "2", "no"]
    assert ("kernelquote train" in shown) == told
