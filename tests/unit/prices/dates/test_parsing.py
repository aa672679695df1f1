from datetime import date, timedelta

import pytest

from tests.unit.prices.samples import BARS, CLOSES, DATES, assert_reads, lines, read, refusal


def dated(*texts):
    return "Date\tClose\n" + "".join(f"{text}\t{10 + n}.5\n" for n, text in enumerate(texts))


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-05", "2024/3/5", "2024.03.05.", "20240305", "20240305 153000", "20240305153000", "05.03.2024"),
        *("2024年3月5日", "2024年3月5日(火)", "2024년 3월 5일", "２０２４／０３／０５", "2024-03-05 星期二"),
        *("113/03/05", "民國113年3月5日", "令和6年3月5日", "1130305", "2567-03-05"),
        *("5 March 2024", "March 5th, 2024", "Tuesday, March 05, 2024", "05-MAR-24", "Mar 5 24", "2024-Mar-05"),
        *("5. März 2024", "5 de março de 2024", "5 mars 2024", "5 марта 2024 г.", "Di., 05.03.2024"),
        *("2024-03-05T23:30:00-05:00", "2024-03-05T00:00:00.000+0900", "2024-03-05 4:00 PM EST"),
        *("Tue Mar 05 2024 00:00:00 GMT+0800 (China Standard Time)", "Tue Mar  5 16:00:00 UTC 2024"),
        *("45356", "45356.75", "1709596800", "1709596800000", "1709596800000000", "1709596800000000000"),
        *('="2024-03-05"', "'20240305", "20240305.0"),
    ],
)
def test_a_date_is_kept_as_written(text):
    assert read(dated(text)).history.dates.tolist() == [date(2024, 3, 5)]


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d%m%Y", "%y-%b-%d"])
def test_other_rows_settle_the_order_of_day_month_and_year(form):
    reading = assert_reads(lines("Date,Close", lambda b: f"{b.d:{form}},{b.c}"))
    assert reading.read_as["date_format"] == form


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%Y-%m", "%b %Y", "%b-%y", "%YM%m", "%Y%m", "%m/%Y"])
def test_monthly_dates_are_read_as_months(form):
    months = [date(2020 + n // 12, n % 12 + 1, 1) for n in range(30)]
    assert read(dated(*(f"{month:{form}}" for month in months))).history.dates.tolist() == months


def test_day_and_month_that_nothing_settles_are_asked_for():
    text = dated("01/02/2024", "02/02/2024", "05/02/2024")
    assert refusal(text).extra == {"parameter": "date_format", "choices": ["%d/%m/%Y", "%m/%d/%Y"]}
    assert read(text, date_format="%d/%m/%Y").history.dates[-1] == date(2024, 2, 5)
    assert read(text, date_format="%m/%d/%Y").history.dates[-1] == date(2024, 5, 2)


@pytest.mark.parametrize(
    ("written", "told"), [("%d/%m/%Y 15:30", "%d/%m/%Y"), ("%Y~%j", "%Y~%j"), ("%Y-%d-%m", "%Y-%d-%m")]
)
def test_date_format_reads_what_would_not_be_found(written, told):
    assert_reads(lines("Date,Close", lambda b: f"{b.d:{written}},{b.c}"), date_format=told)


@pytest.mark.parametrize("form", ["%Q", "dd/mm/yyyy", "%d", "%Y%Y", "%", "\x00", "%99999999Y"])
def test_a_format_that_is_none_is_refused(form):
    assert refusal(dated("2024-03-05"), date_format=form).code == "bad_date_format"


@pytest.mark.parametrize(
    ("texts", "code", "named"),
    [
        (("2024-02-28", "2024-02-30", "2024-03-01"), "bad_date", "line 3"),
        (("2024-02-28", "2024-0x-29", "2024-03-01"), "bad_date", "line 3"),
        (("2024-0x-27", "2024-02-28", "2024-03-01"), "bad_date", "line 2"),
        (("20240228", "20240229", "20240301", "20240304", "20240305", "20241305"), "bad_date", "line 7"),
        (("13/01/2024", "14/01/2024", "01/15/2024"), "bad_date", "line 4"),
        (("2024-11-01", "2024-12-01", "13/01/2024", "14/01/2024"), "mixed_date_formats", "line 4"),
        (("Jan 22", "Jan 23", "Jan 24"), "bad_date", "year"),
        (("week 3", "week 2", "week 1"), "bad_date", "date_format"),
    ],
)
def test_bad_dates_are_refused_by_line(texts, code, named):
    error = refusal(dated(*texts))
    assert (error.code, named in error.detail) == (code, True)


def test_a_date_that_does_not_fit_the_given_format_is_refused():
    assert "line 3" in refusal(dated("01/12/2024", "01/13/2024"), date_format="%d/%m/%Y").detail


@pytest.mark.parametrize("options", [{}, {"date_format": "%Y/%m/%d"}])
def test_taiwans_years_run_on_from_99_to_100(options):
    assert read(dated("99/12/31", "100/01/03"), **options).history.dates.tolist() == [
        date(2010, 12, 31),
        date(2011, 1, 3),
    ]


def test_epochs_on_both_sides_of_1970_share_one_unit():
    days = range(-40, 4000, 20)
    dates = read(dated(*(day * 86_400_000 for day in days))).history.dates
    assert dates.astype(int).tolist() == list(days)


@pytest.mark.parametrize("hours", [-12, -9, -5.5, -1, 0, 5, 16, 21])
def test_an_epoch_at_local_midnight_or_at_the_close_keeps_its_trading_day(hours):
    assert assert_reads(lines("t,close", lambda b: f"{int(b.t + hours * 3600)},{b.c}")).warnings == []


def test_an_epoch_whose_day_cannot_be_told_draws_a_warning():
    assert [warning.code for warning in read(dated(BARS[0].t + 16 * 3600)).warnings] == ["time_zone_assumed"]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("header", "form"),
    [("Date,Close", "%Y-%m-%d {}:30"), ("Date,Time,Close", "%Y%m%d,{}3000"), ("Date,Time,Close", "%d.%m.%Y,{}:30")],
)
def test_intraday_bars_reduce_to_each_days_last(header, form, order):
    rows = [f"{b.d:{form.format(hour)}},{price}" for b in BARS for hour, price in (("09", b.o), (11, b.h), (15, b.c))]
    reading = assert_reads("\n".join([header, *rows[::order]]))
    assert [(w.code, w.dates) for w in reading.warnings] == [("intraday_reduced", (str(DATES[0]), str(DATES[-1])))]


def test_noon_comes_after_morning_on_a_twelve_hour_clock():
    assert read(dated("1/15/2024 1:00 PM", "1/15/2024 11:00 AM", "1/15/2024 12:00 PM")).history.prices.tolist() == [
        10.5
    ]


def test_dates_may_run_across_the_page():
    assert_reads("Date," + ",".join(map(str, DATES)) + "\nClose," + ",".join(map(str, CLOSES)))


@pytest.mark.parametrize("header", ["Tarih;Kapanış", "Kuupäev;Close", ""])
def test_dates_that_became_numbers_are_refused_and_not_taken_for_no_dates(header):
    text = lines(header, lambda b: f"{b.d.day}.{b.d:%m%Y};{b.c}", BARS[::-1])
    assert refusal(text, column="2").extra["parameter"] == "date_format"
    assert_reads(text, date_format="%d.%m%Y")


@pytest.mark.parametrize("header", ["Date,Close", "Päev,Close"])
def test_fractions_of_a_year_are_refused_under_any_header(header):
    assert refusal(lines(header, lambda b: f"{2024.9 - b.n / 252:.3f},{b.c}")).code == "bad_date"


@pytest.mark.parametrize(
    "header",
    [
        "ann_date,nav_date",
        "公告日期,净值日期",
        "Publication Date,Value Date",
        "Xyz Date,Date",
        "Settle Date,Trade Date",
    ],
)
def test_the_day_of_the_price_beats_a_later_day(header):
    text = lines(f"{header},NAV", lambda b: f"{b.d + timedelta(1):%Y%m%d},{b.d:%Y%m%d},{b.c}")
    assert assert_reads(text).warnings == []


@pytest.mark.parametrize(("later", "codes"), [(0, []), (1, ["date_column_assumed"])])
def test_two_columns_of_dates_that_no_name_ranks_draw_a_warning_if_they_differ(later, codes):
    text = lines("Abc Date,Xyz Date,Close", lambda b: f"{b.d},{b.d + timedelta(later):%d %b %Y},{b.c}")
    assert [warning.code for warning in assert_reads(text).warnings] == codes


@pytest.mark.parametrize(
    ("earlier", "time", "codes"), [(1, "T22:00:00Z", ["time_zone_assumed"]), (0, "T22:00:00Z", []), (1, "", [])]
)
def test_bars_stamped_the_evening_before_keep_their_dates_with_a_warning(earlier, time, codes):
    days = [day - timedelta(earlier) for day in DATES]
    reading = assert_reads(lines("time,close", lambda b: f"{days[b.n]}{time},{b.c}"), dates=days)
    assert [warning.code for warning in reading.warnings] == codes


@pytest.mark.parametrize(
    "text",
    [
        lines("Dia;Jan;Fev;Mar;Abr", lambda b: f"{b.n + 1};{b.o};{b.h};{b.lo};{b.c}", BARS[:31]),
        lines("Year,January,February,March", lambda b: f"{1990 + b.n},{b.o},{b.h},{b.c}", BARS[:31]),
        lines("Month,2022,2023", lambda b: f"{date(2000, b.n + 1, 1):%b},{b.o},{b.c}", BARS[:12]),
    ],
    ids=["days down", "years down", "months down"],
)
def test_a_calendar_grid_is_named_for_what_it_is(text):
    assert refusal(text).code == refusal(text, column="2").code == "calendar_grid"
