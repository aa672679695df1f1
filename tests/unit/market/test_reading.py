"""Tables as people paste them read back exactly, or are refused by their line."""

import csv
import io
import random
from datetime import date, timedelta

import pytest
from pydantic import TypeAdapter

from app.errors import RefusalError
from app.market.reading import read_table
from app.market.reading.vocabulary import LAYOUTS
from app.market.tables import Tables
from app.prices.history import ReadOptions
from tests.unit.prices.samples import workbook

CURVE = [("3m", 0.021), ("1y", 0.0235)]
FUTURES = [("2027-03-19", 5830.25), ("2027-06-18", 5871.0)]
PAID = [("2027-03-15", 0.85), ("2027-06-14", 1.2)]
DAYS = ["2027-01-28", "2027-04-29"]
EARNINGS = [(day, "earnings", None) for day in DAYS]


def read(name, data, **options):
    return read_table(name, data.encode() if isinstance(data, str) else data, ReadOptions(**options))


def entries(name, data, **options):
    return [row if name == "holidays" else tuple(row.values()) for row in read(name, data, **options)["rows"]]


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("rate_curve", "3M,2.1%\n1Y,2.35%", CURVE),
        ("events", "2027-01-28\n2027-04-29\n2027-07-16, vote, 2%", [*EARNINGS, ("2027-07-16", "vote", 0.02)]),
        ("rate_curve", "3M 2,1%\n1Y 2,35%", CURVE),
        ("rate_curve", "3 months 2.1 %\n1 year 2.35 %", CURVE),
        ("rate_curve", "Tenor Rate (%)\n3M: 2.1\n1Y: 2.35", CURVE),
        ("rate_curve", "Date,3 Mo,1 Yr\n12/18/2026,2.1%,2.35%", CURVE),
        ("rate_curve", "0.021\t3m\n0.0235\t1y", CURVE),
        ("rate_curve", "Tenor;Rate (%)\n1Y;2,35\n3M;2,1", CURVE),
        ("rate_curve", "Date,Tenor,Rate,Zero rate (bp),DF\n2027-01-04,3M,1,210,0.99\n2027-01-04,1Y,1,235,0.97", CURVE),
        ("rate_curve", "期限,收益率(%)\n3个月,2.1\n1年,2.35", CURVE),
        ("rate_curve", "Tenor\t3 Mo\t1 Yr\nRate %\t2.1\t2.35", CURVE),
        ("rate_curve", "| Tenor | Rate |\n|---|---|\n| 3M | 2.1% |\n| 1Y | 2.35% |", CURVE),
        ("rate_curve", "Months,Rate\n3,0.021\n12,-0.001", [("3m", 0.021), ("12m", -0.001)]),
        ("rate_curve", "0.25,0.021\n1,0.03", [("0.25", 0.021), ("1y", 0.03)]),
        ("rate_curve", "O/N,2%\n21bd,0\n2027-03-19,50%", [("1d", 0.02), ("21bd", 0), ("2027-03-19", 0.5)]),
        ("yield_curve", "Maturity,Rate,Dividend yield\n3m,4%,2.1%\n1y,4%,2.35%", CURVE),
        ("forwards", "2027-03-19 5830.25\n2027-06-18 5871", FUTURES),
        ("forwards", "19.03.2027;5.830,25\n18.06.2027;5.871", FUTURES),
        ("forwards", 'Symbol,Expiry,Settle,Volume\nESH7,3/19/2027,"5,830.25",9\nESM7,6/18/2027,"5,871",8', FUTURES),
        ("dividends", "Mar 15, 2027 $0.85\nJun 14, 2027 $1.20", PAID),
        ("dividends", "Jun 14, 2027\t1.2 Dividend\nMar 15, 2027\t0.85 Dividend", PAID),
        ("dividends", "15-Mar-27   0,85 €\n14-Jun-27   1,20 €", PAID),
        ("dividends", "Pay date,Cash Amount,Ex/EFF Date\n4/1/2027,$0.85,3/15/2027\n7/1/2027,$1.20,6/14/2027", PAID),
        ("dividends", "ACME 2027\n\nDate,Dividends\n20270315,0.85\n20270614,1.2\nSource: ACME", PAID),
        (
            "dividends",
            "股权登记日,除权除息日,每10股派息(元)\n2027-03-12,2027-03-15,8.5\n2027-06-11,2027-06-14,12",
            PAID,
        ),
        ("dividends", "除权除息日,分红方案\n2027年3月15日,10派8.5元(含税)\n2027年6月14日,10派12元", PAID),
        ("dividends", "除息日,每股派息\n2027/3/15,0.85\n2027/6/14,1.2", PAID),
        ("events", "2027-01-28\n2027-04-29\n", EARNINGS),
        ("events", "Jan 28, 2027\nApr 29, 2027", EARNINGS),
        ("events", "fiscalDateEnding,date,EPS\n2026-12-31,2027-01-28,0.1\n2027-03-31,2027-04-29,0.2", EARNINGS),
        ("events", "2027-01-28,Trial,±8%\n2027-04-29", [(DAYS[0], "trial", 0.08), EARNINGS[1]]),
        ("events", "Move (%),Event,Date\n8,FOMC,2027-01-28\n-,,2027-04-29", [(DAYS[0], "fomc", 0.08), EARNINGS[1]]),
        ("holidays", "date,holiday\n2027-01-28,New Year\n2027-04-29,Spring Festival", DAYS),
        ("holidays", "2027-01-28 New Year's Day\n2027-04-29 Easter", DAYS),
        ("holidays", "Thursday, January 28, 2027\nThursday, April 29, 2027", DAYS),
    ],
)
def test_a_table_is_read_as_it_was_meant(name, text, expected):
    assert entries(name, text) == expected


@pytest.mark.parametrize(
    ("name", "text", "code", "named"),
    [
        ("rate_curve", "", "empty_table", "3m, 2.1%"),
        ("rate_curve", "3M,0.02\n1Y,2.1", "bad_entry", "'2.1' (line 2)|2.1%|0.021"),
        ("rate_curve", "3M,0.5", "bad_entry", "0.5%|50%"),
        ("rate_curve", "3M,0.2%\n1Y,0.1", "bad_entry", "'0.1' (line 2)"),
        ("rate_curve", "Tenor,Rate (%)\n3M,0.021", "bad_entry", "0.021% or 2.1%"),
        ("rate_curve", "3M,210%", "bad_entry", "'210%' (line 1)"),
        ("rate_curve", "1,2%\n3,2%\n6,2%", "bad_entry", "no unit"),
        ("rate_curve", "3M,2%\n1Q,2%", "bad_entry", "'1Q' (line 2)"),
        ("rate_curve", "3M,2%\n1Y,", "bad_entry", "line 2"),
        ("rate_curve", "12M,2%\n1Y,2%", "repeated_entry", "line 2|line 1"),
        ("rate_curve", "Tenor,Discount factor\n3M,0.99", "missing_column", "Discount factor"),
        ("rate_curve", "Tenor,Bid,Ask\n3M,2%,2.1%", "missing_column", "'rate'"),
        ("forwards", "Mar 27,5830\nJun 27,5871", "bad_entry", "'Mar 27' (line 1)"),
        ("forwards", "Expiry,Price\n202703,5830", "bad_entry", "'202703' (line 2)"),
        ("forwards", "2027-03-19\t5,830", "ambiguous_decimal", "5830 or 5.83"),
        ("forwards", "19.03.2027\t5.830", "ambiguous_decimal", "5.83 or 5830"),
        ("forwards", "Expiry,Last,Settle\n2027-03-19,1,2", "ambiguous_column", "'Last'|'Settle'"),
        ("forwards", "Tenor,Forward points\n3M,35", "missing_column", "Forward points"),
        ("dividends", "01/03/2027,1\n01/06/2027,1", "ambiguous_dates", "2027-01-03 or 2027-03-01|%d/%m/%Y"),
        ("dividends", "31/06/27,1", "ambiguous_dates", "line 1"),
        ("dividends", "2027-02-30,1", "bad_date", "line 1"),
        ("dividends", "2027-03-15,1\n04/06/2027,1", "bad_entry", "line 2"),
        ("dividends", "2027-03-15,2027-04-01,1", "ambiguous_column", "'ex-date'"),
        ("dividends", "Date,Record date,Amount\n2027-03-15,2027-03-16,1", "ambiguous_column", "'Date'"),
        ("dividends", "Pay date,Amount\n2027-03-15,1", "missing_column", "ex-date"),
        ("dividends", "date,amount\n2027-03-15,1,85", "bad_entry", "line 2"),
        ("dividends", "2027-03-15,1,85", "ambiguous_column", "'85'"),
        ("dividends", "2027-03-15,-1", "bad_entry", "'-1' (line 1)|positive"),
        ("dividends", "2027-03-15,2%", "bad_entry", "'2%' (line 1)"),
        ("dividends", "2027-03-15,85¢", "bad_entry", "cents"),
        ("dividends", "2027-03-15,$1\n2027-06-14,€1", "bad_entry", "line 2|currency"),
        ("dividends", "Date,Type,Amount\n2027-03-15,Split,2", "bad_entry", "'Split' (line 2)"),
        ("dividends", "除权除息日,派息(税前)(元)\n2027-03-15,8.5", "ambiguous_amount", "每10股"),
        ("dividends", "除权除息日,分红方案\n2027-03-15,10送3派2元", "bad_entry", "line 2"),
        ("dividends", "AAPL,2027-03-15,1\nMSFT,2027-06-14,1", "ambiguous_ticker", "'AAPL', 'MSFT'"),
        ("events", "2027-01-28\n2027-04-29\n2026-07-29\n2027-10-28", "entries_out_of_order", "(line 3)"),
        ("events", "2027-O1-28\n2027-04-29", "bad_entry", "line 1"),
        ("events", "2027-01-28\nTBD\n2027-07-29", "bad_entry", "'TBD' (line 2)"),
        ("events", "2027-01-28 earnings 8%\n2027-04-29 8%", "bad_entry", "kind '8%' (line 2)"),
        ("dividends", "Zahldatum;Betrag\n14.06.2027;1,5", "missing_column", "Zahldatum"),
        ("dividends", "Apple,2027-03-15,1\nIntel,2027-06-14,1", "ambiguous_ticker", "'Intel'"),
        ("holidays", "2027-02-05 to 12", "bad_entry", "each closed day"),
        ("events", "2027-01-28,8", "bad_entry", "8%"),
        ("events", "AAPL,2027-01-28\nMSFT,2027-04-29", "bad_entry", "header"),
        ("events", "Date,Time\n2027-01-28,After Market Close", "bad_entry", "next trading day"),
        ("events", "2027-01-28 16:30", "bad_entry", "after the close"),
        ("holidays", "Date,Until\n2027-02-05,2027-02-12", "ambiguous_column", "one entry a line"),
        ("holidays", "2027-11-25,Thanksgiving\n2027-11-26,Early close", "bad_entry", "line 2"),
        ("forwards", "".join(f"{n}d,100\n" for n in range(1, 202)), "too_many_entries", "201"),
    ],
    ids=lambda value: value[:30],
)
def test_a_doubt_or_a_fault_is_refused_by_name(name, text, code, named):
    with pytest.raises(RefusalError) as refusal:
        read(name, text)
    assert refusal.value.code == code, refusal.value
    assert all(part in refusal.value.detail for part in named.split("|")), refusal.value


@pytest.mark.parametrize(
    ("name", "text", "code"),
    [
        ("dividends", "Ex-date,Amount per 10 shares\n2027-03-15,8.5", "amounts_divided"),
        ("dividends", "2027-03-15,12.5p", "amounts_in_pence"),
        ("dividends", "Ex-date,Amount,Pay date\n2027-03-15,1,2027-04-01", "unread_columns"),
        ("dividends", "Ex-date,ACME\n2027-03-15,1", "assumed_column"),
        ("events", "2027-01-28\nTBD", "skipped_lines"),
        ("events", "Report date\n2027-01-28", "announcement_dates"),
        ("rate_curve", "Tenor,Swap rate\n1y,2%", "not_zero_rates"),
    ],
)
def test_what_was_assumed_is_told(name, text, code):
    assert [warning["code"] for warning in read(name, text)["warnings"]] == [code]


def test_options_settle_the_doubts():
    assert entries("dividends", "01/03/2027\t1,250", date_format="%d/%m/%Y", decimal=",") == [("2027-03-01", 1.25)]
    several = "AAPL,2027-01-28\nAAPL,2027-04-29\n000002.SZ,2027-02-01\n"
    for text in (several, f"underlying,date\n{several}"):
        assert entries("events", text, ticker="aapl") == EARNINGS
        assert entries("events", text, ticker="000002") == [("2027-02-01", "earnings", None)]
    with pytest.raises(RefusalError, match="no 'IBM'"):
        read("events", f"underlying,date\n{several}", ticker="IBM")


def test_a_workbook_gives_its_own_dates_and_numbers():
    paid = [["Ex-date", "Amount"], *([date.fromisoformat(day), amount] for day, amount in PAID)]
    book = workbook(Paid=paid, Curve=[list(point) for point in CURVE], Serials=[["Date"], [46415], [46506]])
    assert entries("dividends", book, sheet="Paid") == PAID
    assert entries("rate_curve", book, sheet="Curve", decimal=",") == CURVE
    assert entries("holidays", book, sheet="Serials") == DAYS
    with pytest.raises(RefusalError, match="Send sheet"):
        read("dividends", book)


HEADERS = [
    (("Ex-Dividend Date", "Amount", "Payment Date", "Yield"), "cp1252"),
    (("exDate", "dividend", "recordDate", "frequency"), "utf-16"),
    (("除权除息日", "每股派息(元)", "股权登记日", "股息率"), "gb18030"),
]
FORMATS = ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%b %d, %Y", "%m/%d/%y", "%d/%m/%y"]


def random_dividends(choose):
    """The entries, a file of them, and its date format."""
    day, paid = date(2015, 1, 1), []
    for _ in range(choose.randrange(1, 12)):
        day += timedelta(choose.randrange(1, 400))
        paid.append((day, choose.randrange(1, 2000) / 100))
    (header, encoding), form, mark = choose.choice(HEADERS), choose.choice(FORMATS), choose.choice(".,")
    money = choose.choice(["{}", "${}", "{} EUR"])
    rows = [
        [f"{day:{form}}", money.format(f"{amount:.2f}".replace(".", mark)), f"{day + timedelta(9):{form}}", "4"]
        for day, amount in paid
    ][:: choose.choice([1, -1])]
    width = choose.randrange(2, 5)
    rows, order = [header] * (width > 2 or choose.random() < 0.5) + rows, choose.sample(range(width), width)
    text = io.StringIO()
    csv.writer(text, delimiter=choose.choice(",;\t|")).writerows([row[index] for index in order] for row in rows)
    return (
        [(str(day), amount) for day, amount in paid],
        text.getvalue().encode(choose.choice([encoding, "utf-8"])),
        form,
    )


def test_any_dialect_reads_back_exactly_or_asks_for_its_date_format():
    asked = 0
    for seed in range(200):
        paid, data, form = random_dividends(random.Random(seed))
        assert entries("dividends", data, date_format=form) == paid, data
        try:
            found = entries("dividends", data)
        except RefusalError as refusal:
            found = paid if form in refusal.extra.get("choices", ()) else refusal
            asked += 1
        assert found == paid, data
    assert 0 < asked < 50


def test_any_damage_gives_valid_rows_or_a_refusal():
    pieces = [*'\n\t,;"%-/.0 9e\x00', "3m", "1e999", "nan", "10派", "2027-01-28", "0000", "²", "٣", "9" * 30]
    for seed in range(600):
        choose = random.Random(seed)
        name = choose.choice(list(LAYOUTS))
        data = bytearray(choose.choice([random_dividends(choose)[1], f"{LAYOUTS[name].example}\n".encode()]))
        for _ in range(choose.randrange(4)):
            at = choose.randrange(len(data) + 1)
            data[at : at + choose.randrange(3)] = choose.choice(pieces).encode()
        try:
            rows = read(name, bytes(data), date_format=choose.choice([None, None, *FORMATS[:3]]))["rows"]
        except RefusalError:
            continue
        assert TypeAdapter(list[date]).validate_python(rows) if name == "holidays" else Tables(**{name: rows})
