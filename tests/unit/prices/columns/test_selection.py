import random

import pytest

from tests.unit.prices.samples import ADJUSTED, BARS, CLOSES, assert_reads, european, lines, make_bars, read, refusal

OTHER = make_bars(seed=1, level=900)


@pytest.mark.parametrize(
    "name",
    [
        "Prev Close",
        "pre_close",
        "Close (previous)",
        "前收盘价",
        "Open",
        "High",
        "Adj Factor",
        "전일종가",
    ],
)
def test_nothing_stands_in_for_a_missing_close(name):
    text = lines(f"Date,{name}", lambda b: f"{b.d},{b.c}")
    assert refusal(text).extra == {"parameter": "column", "choices": [name]}
    assert_reads(text, column=name)


@pytest.mark.parametrize("header", ["Date,ABCD", "Date,Value", "Date,Volume", "Date,Open Interest", ""])
def test_a_volume_is_known_by_its_numbers(header):
    assert refusal(lines(header, lambda b: f"{b.d},{b.v}")).code == "no_price_column"


def test_a_volume_under_the_name_of_the_close_is_not_taken_in_silence():
    assert refusal(lines("Date,High,Close", lambda b: f"{b.d},{b.h},{b.v}")).code == "ambiguous_column"
    assert [w.code for w in read(lines("Date,Close", lambda b: f"{b.d},{b.v}")).warnings] == ["unlike_prices"]


@pytest.mark.parametrize(
    "names",
    [
        ("AAA", "BBB"),
        ("C", "BBB"),
        ("LOW", "BBB"),
        ("MA", "V"),
        ("PX", "BBB"),
        ("Stock", "Bond"),
        ("PX_CLOSE_1D", "PX_LAST"),
        ("Gold Price", "BBB"),
        ("Bid", "Ask"),
        ("600001", "600002"),
        ("A.Close", "B.Close"),
        ("EUR/USD Close", "NZD/USD Close"),
        ("USD Close", "NZD Close"),
        ("DE Close", "BBB Close"),
        ("Index Close", "Fund Close"),
        ("Gold Close", "Silver"),
        ("Gold Close", "Silver Last"),
        ("HD Close", "LOW Close"),
        ("World Close", "Mid Cap Close"),
        ("Cash", "3 Month"),
        ("Stock Price", "Bond Index"),
        ("EUR Close", "NZD Last"),
        ("AAA Adjusted", "BBB Close"),
        ("Price Index", "Silver"),
        ("Price Index", "World Mid Cap"),
        ("Price USD", "Silver"),
        ("Price (Gold)", "Silver"),
        ("Close (Gold)", "Silver"),
    ],
)
def test_a_wide_file_needs_a_column(names):
    text = lines(f"Date,{names[0]},{names[1]}", lambda b: f"{b.d},{OTHER[b.n].c},{b.c}")
    assert refusal(text).extra == {"parameter": "column", "choices": list(names)}
    assert_reads(text, column=names[1].lower())
    assert_reads(text, ticker=names[1])
    assert_reads(text, column="3")
    assert refusal(text, column="nothing").code == "unknown_column"


def test_a_column_that_starts_late_is_still_a_choice():
    rows = [f"{1800 + n}-01-01,{10 + n / 100},{n if n > 390 else ''}" for n in range(400)]
    assert refusal("\n".join(["Date,AAA,BBB", *rows])).extra["choices"] == ["AAA", "BBB"]


@pytest.mark.parametrize(
    "header",
    [
        "Price,Adj Close,Close,Adj Close,Close\nTicker,AAA,AAA,B-B.L,B-B.L\nDate,,,,",
        "Ticker,AAA,AAA,B-B.L,B-B.L\nPrice,Adj Close,Close,Adj Close,Close\nDate,,,,",
        ",AAA,,B-B.L,\nDate,Adj Close,Close,Adj Close,Close",
        "Date,Adj Close_AAA,Close_AAA,Adj Close_B-B.L,Close_B-B.L",
    ],
)
def test_tickers_in_the_header_are_chosen_by_ticker_or_by_column(header):
    text = lines(header, lambda b: f"{b.d},{b.o},{b.h},{b.adj},{b.c}")
    choices = refusal(text).extra["choices"]
    assert [choice.startswith("Adj") for choice in choices] == [True, True, False, False]
    assert_reads(text, ADJUSTED, CLOSES, column=choices[1])
    assert_reads(text, ADJUSTED, CLOSES, ticker="b-b.l")
    assert_reads(text, ticker="B-B.L", column="Close")
    assert refusal(text, ticker="CCC").extra["parameter"] in ("ticker", "column")


def test_series_side_by_side_keep_their_own_dates():
    text = lines("AAA,,,BBB,\nDate,PX_LAST,,Date,PX_LAST", lambda b: f"{b.d.replace(year=2020)},{b.o},,{b.d},{b.c}")
    assert_reads(text, ticker="BBB")


@pytest.mark.parametrize(
    ("key", "names"),
    [
        ("Symbol", ("AAA", "BBB")),
        ("代码", ("000001", "000002")),
        ("Index Name", ("x", "y")),
        ("Id", ("7203", "6758")),
        ("Expiry", ("2024-06-20", "2024-09-20")),
    ],
)
def test_a_long_file_needs_a_ticker(key, names):
    text = lines(f"Date,{key},Close", lambda b: f"{b.d},{names[0]},{b.o}\n{b.d},{names[1]},{b.c}")
    assert refusal(text).extra == {"parameter": "ticker", "choices": list(names)}
    assert refusal(text, ticker="other").extra == {"parameter": "ticker", "choices": list(names)}
    assert_reads(text, ticker=names[1].lower())


def test_a_ticker_written_once_holds_for_the_rows_below_it():
    rows = [
        f"{name * (b.n == 0)},{b.d},{getattr(b, field)}" for name, field in (("AAA", "o"), ("BBB", "c")) for b in BARS
    ]
    assert_reads("\n".join(["Ticker,Date,Close", *rows]), ticker="BBB")


def test_a_close_that_cannot_be_read_is_not_replaced_by_another_column():
    assert refusal(lines("Date,Close,Other", lambda b: f"{b.d},{b.n}-16,{b.o}")).code == "bad_price"


def test_tickers_that_follow_one_another_are_joined_only_on_request():
    text = lines("Date,Ticker,Close", lambda b: f"{b.d},{'OLD' if b.n < 30 else 'NEW'},{b.c}")
    assert refusal(text).code == "ambiguous_ticker"
    assert_reads(text, ticker="OLD,NEW")


def test_a_symbol_on_two_boards_needs_both_names():
    text = lines("Date,Symbol,Series,Close", lambda b: f"{b.d},AAA,EQ,{b.c}\n{b.d},AAA,BL,{b.o}\n{b.d},BBB,EQ,{b.h}")
    assert refusal(text, ticker="AAA").extra["choices"] == ["AAA,EQ", "AAA,BL"]
    assert_reads(text, ticker="AAA,EQ")


def test_an_empty_adjusted_column_gives_way_to_the_close():
    assert_reads(lines("Date,Close,Adj Close", lambda b: f"{b.d},{b.c},null"))


def test_a_missing_traded_close_follows_from_its_neighbours_factor():
    history = read("Date,Close,Adj Close\n2024-01-02,10,5\n2024-01-03,,6\n").history
    assert history.closes.tolist() == [10, 12]


def test_last_price_scales_the_closes_unless_the_file_has_its_own():
    history = read("Date,Close\n2024-01-02,100\n2024-01-03,200\n", last_price=7.3).history
    assert (history.prices.tolist(), history.closes.tolist()) == ([100, 200], [3.65, 7.3])
    text = lines("Date,Close,Adj Close", lambda b: f"{b.d},{b.c},{b.adj}")
    assert [w.code for w in assert_reads(text, ADJUSTED, CLOSES, last_price=7.3).warnings] == ["last_price_unused"]
    assert refusal(text, last_price=float("nan")).code == "bad_last_price"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", lambda b: f"{b.c}"),
        ("Close", lambda b: f"{b.c}"),
        ("Kurs", lambda b: european(b.c)),
        ("step,price", lambda b: f"{b.n},{b.c}"),
        (",0", lambda b: f"{b.n},{b.c}"),
        ("Open;Close", lambda b: f"{european(b.o)};{european(b.c)}"),
    ],
)
def test_prices_without_dates_keep_their_order(header, row):
    assert assert_reads(lines(header, row), dates=None).warnings == []


def test_a_decimal_comma_is_never_taken_for_a_separator_in_silence():
    def split_price(bar):
        return f"{bar.c:.2f}".replace(".", ",")

    assert refusal(lines("Date,Close", lambda b: f"{b.d},{split_price(b)}")).code == "broken_row"
    assert refusal(lines("", lambda b: f"{b.d},{split_price(b)}")).code == "ambiguous_column"
    assert refusal(lines("", split_price)).code == "ambiguous_column"
    assert_reads(lines("", split_price), dates=None, decimal=",")


def test_one_bar_is_a_file():
    b = BARS[0]
    assert_reads(f"{b.d},{b.c}", [b.c], dates=[b.d])
    assert_reads(f"{b.t},{b.o},{b.h},{b.lo},{b.c},{b.v}", [b.c], dates=[b.d])
    assert_reads(f"Date,Open,Close,Volume\n{b.d:%Y%m%d},{b.o},{b.c},{b.v}", [b.c], dates=[b.d])


@pytest.mark.parametrize("name", ["Adjustment", "Adj Multiplier", "adj_fac", "Adj Coef", "Inflation Adjusted"])
def test_an_adjustment_beside_the_close_is_not_the_price(name):
    assert_reads(lines(f"Date,Close,{name}", lambda b: f"{b.d},{b.c},{b.o}"))


@pytest.mark.parametrize(("other", "ticker"), [("GC=F", "F"), ("BRK-A", "A"), ("7203.T", "T")])
def test_the_ending_of_another_symbol_is_not_a_ticker(other, ticker):
    wide = lines(f"Date,{other},MSFT", lambda b: f"{b.d},{b.c},{b.o}")
    long = lines("Date,Ticker,Close", lambda b: f"{b.d},{other},{b.c}\n{b.d},MSFT,{b.o}")
    for text in (wide, long):
        assert refusal(text, ticker=ticker).extra["choices"] == [other, "MSFT"]
        assert_reads(text, ticker=other)


@pytest.mark.parametrize("seed", range(40))
def test_every_series_of_a_wide_file_is_offered_and_read_whatever_its_name(seed):
    choose = random.Random(seed)
    subjects = ["EUR/USD", "AUD/JPY", "NZD/USD", "Gold", "Mid Cap", "LOW", "High Yield", "Stock", "DE", "Time Warner"]
    field = choose.choice(["Close", "Price", "Index", "Rate", "Last"])
    names = [f"{subject} {field}" for subject in choose.sample(subjects, choose.randrange(3, 8))]
    series = [[bar.c for bar in make_bars(seed=n, level=10 ** choose.uniform(1, 4))] for n in range(len(names))]
    text = lines(",".join(["Date", *names]), lambda b: ",".join([str(b.d), *(str(each[b.n]) for each in series)]))
    assert sorted(refusal(text).extra["choices"]) == sorted(names)
    assert_reads(text, series[-1], column=names[-1])


def test_hundreds_of_columns_are_all_offered():
    names = [f"S{n}" for n in range(600)]
    text = lines(",".join(["Date", *names]), lambda b: f"{b.d}" + f",{b.c}" * 600, BARS[:3])
    assert refusal(text).extra["choices"] == names


@pytest.mark.parametrize(
    "header", ["ABC Open,ABC Close,ABC Signal", "Open,Close USD/JPY,Signal", "Open,Close,SPY Close"]
)
def test_a_named_close_among_its_own_columns_is_taken(header):
    assert assert_reads(lines(f"Date,{header}", lambda b: f"{b.d},{b.o},{b.c},{b.h}")).warnings == []


@pytest.mark.parametrize(
    "name", ["World (Large+Mid Cap)", "Dow Industrial Average", "US High Yield", "First Solar", "World Net Return"]
)
def test_a_lone_series_is_taken_whatever_words_its_name_holds(name):
    reading = assert_reads(lines(f"Date,{name}", lambda b: f"{b.d},{b.c}"))
    assert [warning.code for warning in reading.warnings] == ["unlike_prices"]


@pytest.mark.parametrize(("name", "field"), [("ABC Open", "o"), ("ABC.High", "h"), ("ABC Volume", "v")])
def test_a_lone_field_of_a_ticker_is_no_close(name, field):
    assert refusal(lines(f"Date,{name}", lambda b: f"{b.d},{getattr(b, field)}")).code == "no_price_column"


@pytest.mark.parametrize("name", ["Adjprcwd", "adjprcxy", "prccdadj", "Fully Adjusted Close", "Kurs korrigiert"])
def test_an_adjusted_column_is_known_by_part_of_its_name(name):
    assert_reads(lines(f"Date,Close,{name}", lambda b: f"{b.d},{b.c},{b.adj}"), ADJUSTED, CLOSES)


def test_the_price_with_dividends_beats_the_one_without():
    text = lines("Trddt,Clsprc,Adjprcnd,Adjprcwd", lambda b: f"{b.d},{b.c},{2 * b.c},{b.adj}")
    assert_reads(text, ADJUSTED, CLOSES)


@pytest.mark.parametrize(
    ("name", "cell", "codes"),
    [
        ("Reinvested", lambda b: b.adj, ["adjustment_unused"]),
        ("Adj Close", lambda b: "#REF!", ["adjustment_unused"]),
        ("Pence", lambda b: round(100 * b.c), []),
        ("adjtype", lambda b: 2, []),
    ],
)
def test_an_adjusted_column_is_never_passed_over_in_silence(name, cell, codes):
    reading = assert_reads(lines(f"Date,Close,{name}", lambda b: f"{b.d},{b.c},{cell(b)}"))
    assert [warning.code for warning in reading.warnings] == codes


def test_named_series_side_by_side_keep_their_own_dates():
    text = lines("AAA Date,AAA Close,BBB Date,BBB Close", lambda b: f"{b.d.replace(year=2020)},{b.o},{b.d},{b.c}")
    assert assert_reads(text, column="BBB Close").warnings == []


def test_a_named_close_beside_what_plainly_follows_it_is_taken():
    assert_reads(lines("Date,NYSE Close,Market Cap", lambda b: f"{b.d},{b.c},{b.c * 1e6}"))
    assert_reads(lines("日期,今收盘,今结算", lambda b: f"{b.d},{b.c},{(b.c + b.h + b.lo) / 3}"))
    assert_reads(lines("日期,收盘价_Clpr,复权价1_AdjClpr1", lambda b: f"{b.d},{b.c},{b.adj}"), ADJUSTED, CLOSES)


def test_a_funds_value_does_not_outrank_its_market_price():
    error = refusal(lines("Date,NAV,Market Price", lambda b: f"{b.d},{b.o},{b.c}"))
    assert (error.code, error.extra["choices"]) == ("ambiguous_column", ["NAV", "Market Price"])


@pytest.mark.parametrize("measure", ["SMA 20", "200 DMA", "Shares Outstanding", "P/E", "Open Int"])
def test_a_named_close_beside_a_measure_that_is_no_price_is_taken(measure):
    assert_reads(lines(f"Date,AAPL Close,{measure}", lambda b: f"{b.d},{b.c},{500 + b.n}"))


@pytest.mark.parametrize("name", ["Total Return Close", "Close (Total Return)", "TotalReturnPrice", "Adj", "Adjusted"])
def test_a_column_that_is_adjusted_by_name_and_numbers_gives_the_returns(name):
    text = lines(f"Date,Close,{name}", lambda b: f"{b.d},{b.c},{b.adj}")
    assert assert_reads(text, ADJUSTED, CLOSES).warnings == []


@pytest.mark.parametrize("name", ["Total Return", "Close with dividends", "Net Return Index", "TR Close"])
def test_a_series_with_dividends_beside_the_close_is_pointed_out(name):
    reading = assert_reads(lines(f"Date,Close,{name}", lambda b: f"{b.d},{b.c},{b.adj}"))
    assert [warning.code for warning in reading.warnings] == ["adjustment_unused"]


@pytest.mark.parametrize("name", ["Adj", "Adjusted", "复权"])
@pytest.mark.parametrize("bars", [BARS, BARS[28:32], BARS[:3]])
def test_a_factor_under_a_bare_adj_is_not_the_price(name, bars):
    error = refusal(lines(f"Date,Close,{name}", lambda b: f"{b.d},{b.c},{b.adj / b.c:.6f}", bars))
    assert error.extra["choices"] == ["Close", name]
    assert "adj_factor" in error.detail
    assert "adj_factor" in refusal(lines(f"Date,{name}", lambda b: f"{b.d},{b.adj / b.c:.4f}", bars)).detail


def test_one_row_cannot_show_what_a_bare_adj_holds():
    assert [w.code for w in read("Date,Close,Adj\n2024-03-05,10.5,0.97\n").warnings] == ["unlike_prices"]


@pytest.mark.parametrize(
    "names",
    [
        ("Close", "Close.1"),
        ("Close", "Close (2)"),
        ("Price", "Price_2"),
        ("Adj Close", "Adj Close.1"),
        ("Close (Gold)", "Price (Silver)"),
        ("Price Index", "Exchange Rate"),
        ("Price Index", "High Yield"),
        ("Total Return Close", "Silver"),
    ],
)
def test_known_words_do_not_choose_between_two_series(names):
    text = lines(f"Date,{names[0]},{names[1]}", lambda b: f"{b.d},{OTHER[b.n].c},{b.c}")
    assert refusal(text).extra["choices"] == list(names)
    assert_reads(text, column=names[1])


def test_a_price_with_a_unit_beside_its_own_measures_is_taken():
    assert_reads(lines("Date,Price USD,Market Cap,Total Volume", lambda b: f"{b.d},{b.c},{b.c * 1e6},{b.v}"))
    assert_reads(lines("Date,Close,Close.1", lambda b: f"{b.d},{b.c},{b.c}"))


@pytest.mark.parametrize("name", ["High Yield", "Low Volatility", "Target", "Volume", "Open Interest", "Change %"])
def test_a_lone_series_of_known_words_that_moves_like_a_price_is_taken_with_a_warning(name):
    reading = assert_reads(lines(f"Date,{name}", lambda b: f"{b.d},{b.c}"))
    assert [warning.code for warning in reading.warnings] == ["unlike_prices"]


@pytest.mark.parametrize("cell", ["########", "2.02E+07", "2,02E+07", "1.7E+12"])
@pytest.mark.parametrize("header", ["Sitzung;Close", "Sitzung;ABC", "Date;Close", ";Close"])
def test_dates_that_a_narrow_column_destroyed_are_refused(header, cell):
    error = refusal(lines(header, lambda b: f"{cell};{b.c}", BARS[::-1]))
    assert error.code in ("bad_date", "conflicting_prices")


@pytest.mark.parametrize("cell", ["#VALUE!", "20200000", "********"])
def test_a_column_that_may_have_held_the_dates_draws_a_warning(cell):
    reading = assert_reads(lines("Sitzung,Close", lambda b: f"{cell},{b.c}"), dates=None)
    assert [warning.code for warning in reading.warnings] == ["date_column_assumed"]


@pytest.mark.parametrize("rows", [1, 3, 60])
@pytest.mark.parametrize("header", ["Price USD,Total Volume,Circulating Supply", "Close (USD),Volume (BTC),Shares"])
def test_a_unit_does_not_make_rivals_of_the_measures_beside_it(header, rows):
    text = lines(f"Date,{header}", lambda b: f"{b.d},{b.c},{b.v},{19_000_000 + 900 * b.n}", BARS[:rows])
    assert read(text).history.prices.tolist() == CLOSES[:rows]


def test_a_funds_cumulative_value_is_no_rival_to_its_unit_value():
    assert_reads(lines("净值日期,单位净值,累计净值", lambda b: f"{b.d},{b.c},{b.c + 900:.2f}"))


def test_an_adjusted_close_outranks_a_total_return_close():
    text = lines("Date,Close,Total Return Close,Adj Close", lambda b: f"{b.d},{b.c},{2 * b.adj},{b.adj}")
    assert_reads(text, ADJUSTED, CLOSES)
