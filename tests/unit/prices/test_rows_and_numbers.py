import pytest

from tests.unit.prices.samples import BARS, assert_reads, lines, read, refusal


def priced(*cells, header="Date\tClose", separator="\t"):
    return header + "\n" + "".join(f"2024-01-{10 + n}{separator}{cell}\n" for n, cell in enumerate(cells))


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "1234.5",
            "1,234.50",
            "1.234,5",
            "1 234,50",
            "1\u202f234,5",
            "1'234.5",
            "1.2345E+03",
            "+1234.5",
            "１２３４．５",
        ),
        *(
            "$1,234.50",
            "US$ 1234.5",
            "1.234,50 €",
            "₹1,234.5",
            "1234.5元",
            "1234.5p",
            "1234,5 zł",
            '="1234.5"',
            "1234.5*",
        ),
    ],
)
def test_a_number_is_read_however_it_is_dressed(cell):
    assert read(priced(cell)).history.prices.tolist() == [1234.5]


@pytest.mark.parametrize(
    ("text", "prices"),
    [
        (priced("1,23,456.5"), [123456.5]),
        (priced("2.345", "2.351"), [2.345, 2.351]),
        (priced("998", "1.002"), [998, 1002]),
        (priced("0,998", "1,002"), [0.998, 1.002]),
        (priced("1.234\t0,5%", header="Date\tClose\tChange"), [1234]),
        (priced("1,234\t1,234,567", header="Date\tClose\tVolume"), [1234]),
        (priced("71,500", header="일자\t종가"), [71500]),
    ],
)
def test_the_decimal_mark_is_decided_once_from_all_columns(text, prices):
    assert read(text).history.prices.tolist() == prices


@pytest.mark.parametrize(
    ("text", "with_dot", "with_comma"),
    [(priced("1,234"), 1234, 1.234), (priced("1.234", header="Datum;Kurs", separator=";"), 1.234, 1234)],
)
def test_a_decimal_mark_that_nothing_settles_is_asked_for(text, with_dot, with_comma):
    assert refusal(text).extra == {"parameter": "decimal", "choices": [".", ","]}
    assert [read(text, decimal=mark).history.prices[0] for mark in ".,"] == [with_dot, with_comma]
    assert refusal(text, decimal="x").code == "unknown_decimal"


@pytest.mark.parametrize("cell", ["", "null", "NaN", "N/A", "#N/A N/A", "#DIV/0!", ".", "--", "—", "0", "0.00", "停牌"])
def test_a_missing_price_is_left_out_with_its_date(cell):
    reading = read(priced("10.5", cell, "11.5"))
    assert reading.history.prices.tolist() == [10.5, 11.5]
    assert [(warning.code, warning.dates) for warning in reading.warnings] == [("rows_skipped", ("2024-01-11",))]


@pytest.mark.parametrize(
    ("cell", "code"),
    [
        *((cell, "bad_price") for cell in ("1O.5", "1.2.3", "10.5%", "1.2K", "110-16", "inf", "1e999", "1e-99", "1_0")),
        *((cell, "negative_price") for cell in ("-1.5", "(1.5)", "−1.5", "-$1.5", "1.5-")),
        ("10,5", "mixed_decimal_marks"),
    ],
)
def test_a_bad_price_is_refused_by_line(cell, code):
    error = refusal(priced("10.5", cell, "11.5"))
    assert (error.code, "line 3" in error.detail) == (code, True)


def test_a_forward_adjusted_series_below_zero_is_told_the_cure():
    assert "last_price" in refusal(priced("-0.5", "0.5")).detail


def test_a_date_counts_once_at_one_price_and_is_refused_at_two():
    assert len(read("Date,Close\n2024-01-02,10\n2024-01-02,10.0\n").history) == 1
    detail = refusal("Title\n\nDate,Close\n2024-01-02,10\n2024-01-03,11\n2024-01-02,12\n").detail
    assert all(part in detail for part in ("2024-01-02", "line 4", "line 6"))


def test_a_column_that_does_not_tell_two_prices_apart_is_no_ticker():
    text = lines("Date,Weekday,Close", lambda b: f"{b.d},{b.d:%a},{b.c}", footer="2024-01-02,Tue,1.5")
    assert refusal(text).code == "conflicting_prices"


def test_blank_rows_repeated_headers_and_footers_pass_in_silence():
    def row(bar):
        return f"{bar.d},{bar.c},{bar.v}" + {10: "\n\n,,", 20: "\nDate,Close,Volume"}.get(bar.n, "")

    text = lines("# made 2024-03-26, 10:00\nDate,Close,Volume", row, footer="\nHighest: 1.5,Lowest: 1.2\n© 2024")
    assert assert_reads(text).warnings == []


def test_a_number_without_a_date_draws_a_warning():
    reading = assert_reads(lines("Date,Close", lambda b: f"{b.d},{b.c}", footer="Average,1500.1"))
    assert "line 62" in reading.warnings[0].message


@pytest.mark.parametrize(
    ("middle", "code"),
    [
        ("2024-01-17,1,480.5,9", "broken_row"),
        ('2024-01-17,1480.5,"9', "broken_row"),
        ("Date,Volume,Close", "several_tables"),
    ],
)
def test_a_row_that_breaks_the_columns_is_refused(middle, code):
    error = refusal(lines("Date,Close,Volume", lambda b: middle if b.n == 11 else f"{b.d},{b.c},{b.v}"))
    assert (error.code, "ine 13" in error.detail) == (code, True)


def test_a_download_that_stopped_within_a_price_is_refused():
    text = lines("Date,Close,Volume", lambda b: f"{b.d},{b.c},{b.v}", BARS[:-1], footer=f"{BARS[-1].d},14")
    assert refusal(text).code == "broken_row"


@pytest.mark.parametrize("text", ["", " \n\n", "Date,Close\n", "Date,Close\n2024-01-02,null\n", "hello"])
def test_a_file_without_prices_is_refused(text):
    assert refusal(text).code in ("empty_file", "no_prices", "no_price_column")


@pytest.mark.parametrize(("row", "codes"), [("Decimals,4\nUnit,USD", []), ("Today,1480.55", ["rows_skipped"])])
def test_a_setting_above_the_first_date_is_no_price(row, codes):
    reading = assert_reads(lines(f"Date,Close\n{row}", lambda b: f"{b.d},{b.c}"))
    assert [warning.code for warning in reading.warnings] == codes
