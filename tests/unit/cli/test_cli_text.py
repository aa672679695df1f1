import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.cli import chains, terminal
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


@pytest.mark.parametrize(("put_vol", "shown"), [(0.2, ["20.00"]), (None, ["20.00", "-"])])
def test_a_put_shares_its_calls_line_only_if_it_shares_its_volatility(put_vol, shown, capsys):
    row = dict.fromkeys(("expiry", "implied_vol_note", "implied_vol_interval", "gamma", "theta", "vega"))
    row |= {"strike": 100.0, "maturity": "1m", "steps": 21, "forward": 100.0, "price": 2.3, "delta": 0.5}
    answer = dict.fromkeys(("version", "revision", "method", "as_of", "close_date", "hold_state"))
    answer |= {"symbol": "A", "spot": 100.0, "rate": 0.0, "dividend_yield": 0.0, "warnings": []}
    quotes = [row | {"type": "call", "implied_vol": 0.2}, row | {"type": "put", "implied_vol": put_vol}]
    chains.print_chain(answer | {"quotes": quotes}, as_json=False, as_csv=False)
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [cells[3] for cells in lines if cells[:1] == ["100"]] == shown
