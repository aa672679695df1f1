"""Whole blotters, as desks lay them out and save them."""

import csv
import io
from datetime import date

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import RefusalError
from tests.support.blotters import INITIALS, START, read, workbook
from tests.support.service import codes

HEADER = "Id,Underlying,Product,Strike,Start,Expiry,Quantity\n"
CALL = f"IDX,Call,5900,{START},2027-03-16"


def test_titles_totals_and_a_second_block_leave_each_trade_its_line():
    text = """场外期权台账,,,
,,,
交易编号,标的代码,结构,买卖方向,名义本金(万元),期初观察日,期限,敲出价格,敲入价格,票息（年化）,交易对手,状态
S1,IDX,雪球,卖出,"1,000",2026年3月16日,12个月,103%,75%,15%,甲,存续
S2,IDX,雪球,卖出,500,2026年3月16日,12个月,103%,75%,15%,乙,已平仓
S3,IDX,雪球,,500,2026年3月16日,12个月,103%,75%,15%,乙,存续
合计,,,,"2,000",,,,,,,

Vanillas
Expiry,Strike,Ticker,Type,Side,Qty,Ref
2027-03-16,5900,IDX,Put,Buy,7,S1
,,IDX Total,,,7,
"""
    answer = read(text.encode("gb18030"))
    found = [(trade["line"], trade["id"], trade.get("quantity")) for trade in answer["trades"]]
    assert found == [(4, "S1", -1e7), (6, "S3", None), (11, "S1", 7)]
    assert "neither buy nor sell" in answer["trades"][1]["fault"]
    lines = {warning["code"]: warning.get("lines") for warning in answer["warnings"]}
    assert lines == {"skipped_lines": None, "unread_columns": None, "closed_trades": [5], "repeated_id": [4, 11]}


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_cell_formatted_as_a_percentage_is_a_share_and_its_neighbour_a_price(kind):
    header = ["Underlying", "Type", "Start", "Expiry", "Strike price", "Quantity"]
    rows = [["EURUSD", "Call", START, "6m", strike, 1.03] for strike in ((1.03, "0.0%"), 1.03)]
    trades = read(workbook(kind, [header, *rows], top=2, left=1))["trades"]
    found = [(trade["line"], trade["payoff"]["strike"], trade["quantity"]) for trade in trades]
    assert found == [(4, 1.1845, 1.03), (5, 1.03, 1.03)]


def test_a_workbooks_errors_and_empty_formulas_are_not_blanks():
    header = ["Underlying", "Type", "Start", "Expiry", "Strike", "Initial"]
    call = ["IDX", "Call", (date(2026, 3, 16), "dd/mm/yyyy"), "6m", (103, '0"%"')]
    trades = read(workbook("xlsx", [header, *([*call, initial] for initial in ("", "#N/A", "=Z1"))]))["trades"]
    assert trades[0]["payoff"]["strike"] == 5974
    assert "'#N/A' under 'Initial'" in trades[1]["fault"]
    assert "FORMULA" in trades[2]["fault"]


@pytest.mark.parametrize("line", [f"B,{CALL},1,000", f"B;{CALL};1".replace(",", ";"), "B,IDX", "B,IDX,Call,5900"])
def test_a_broken_line_is_a_bad_trade_and_not_a_note(line):
    trades = read(f"{HEADER}A,{CALL},1\n{line}\n")["trades"]
    assert ["fault" in trade for trade in trades] == [False, True]


ENDED = "Early terminated,Terminated early,Cancelled (error),Cancel,CXL,Unwind,Deleted,Rejected,Novated,Settled,Dead"


@pytest.mark.parametrize("status", [*ENDED.split(","), "Inactive", "已提前终止", "已结算", "Knocked out / settled"])
def test_a_trade_that_has_ended_is_passed_over(status):
    answer = read(f"Status,{HEADER}Live,A,{CALL},1\n{status},B,{CALL},1\n")
    assert [trade["id"] for trade in answer["trades"]] == ["A"]
    assert [(each["code"], each["lines"]) for each in answer["warnings"]] == [("closed_trades", [3])]


def with_column(header, cells, quantities=(1, 1, 1)):
    rows = (f"T{n},{CALL},{size},{cell}\n" for n, (size, cell) in enumerate(zip(quantities, cells, strict=False)))
    return f"{HEADER.strip()},{header}\n{''.join(rows)}"


@pytest.mark.parametrize(
    "cells", ["Short,Short,-", "Short,,", "Sell,Sell,Sell to open", "Sell to close,Sell to close", "S,S,TBC"]
)
def test_an_unread_column_that_is_mostly_sides_refuses_the_file(cells):
    with pytest.raises(RefusalError, match="'Our position' holds sides such as"):
        read(with_column("Our position", cells.split(",")))


@pytest.mark.parametrize("cells", ["A,B,B", "Sold to a fund,,", "Long-dated,Long-dated,Short-dated", "-,-,-"])
def test_other_unread_columns_are_not_taken_for_sides(cells):
    assert [trade["quantity"] for trade in read(with_column("Book", cells.split(",")))["trades"]] == [1, 1, 1]


@pytest.mark.parametrize("title", ["Sold", "Short positions:", "卖出期权", "Sold,2 trades", ",,Sold", "Closed trades"])
@pytest.mark.parametrize("first", [1, -1])
def test_a_title_that_would_change_the_rows_below_refuses_the_file(title, first):
    with pytest.raises(RefusalError, match=r"\(line 3\) .* but is no trade") as refusal:
        read(f"{HEADER}A,{CALL},{first}\n{title}\nB,{CALL},1\n")
    assert refusal.value.code == "ambiguous_section"


@pytest.mark.parametrize(
    ("text", "quantities"),
    [
        (f"{HEADER}Bought\nA,{CALL},1\nSold\nB,{CALL},-2\n", [1, -2]),
        (f"Side,{HEADER}Sold\nSell,A,{CALL},1\n", [-1]),
        (f"Negative quantities are sold\n{HEADER}A,{CALL},1\nB,{CALL},-2\n", [1, -2]),
        (f"Long-dated options of book B\n{HEADER}A,{CALL},1\n", [1]),
    ],
)
def test_a_title_that_changes_nothing_is_passed_over(text, quantities):
    assert [trade["quantity"] for trade in read(text)["trades"]] == quantities


@pytest.mark.parametrize(
    "text",
    [
        with_column("Note", ["500"]),
        with_column("Trader", ["500", "", "Ann"]),
        with_column("Premium", ["000", "12.5"]),
        "Underlying,Product,Expiry,Qty,Strike price,Note\nACME,Call,2027-03-16,1,100,95\n",
    ],
)
def test_a_number_that_spills_into_an_unread_column_is_a_fault(text):
    assert "may be one number, 1," in read(text)["trades"][0]["fault"]


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        (with_column("Premium", ["500", "12"]), False),
        (with_column("Note", ["500"]).replace(",", ";"), False),
        (with_column("Premium", ["500", "120"]), True),
    ],
)
def test_a_column_of_numbers_is_no_spill(text, warned):
    answer = read(text)
    assert (answer["trades"][0]["quantity"], "split_number" in codes(answer)) == (1, warned)


def test_another_sheet_with_a_table_is_named_in_a_warning():
    data = workbook("xlsx", [HEADER.strip().split(","), f"A,{CALL},1".split(",")])
    assert not codes(read(data))
    book, out = openpyxl.load_workbook(io.BytesIO(data)), io.BytesIO()
    book.create_sheet("Mehr").append(["Basiswert", "Typ", "Verfall"])
    book.save(out)
    (warning,) = read(out.getvalue())["warnings"]
    assert (warning["code"], warning["message"][-7:]) == ("unread_sheets", "'Mehr'.")


def test_one_date_settles_the_order_for_every_column():
    text = f"{HEADER}A,IDX,Call,5900,02/03/2026,01/04/2027,1\n"
    assert read(text, date_format="%m/%d/%Y")["trades"][0]["maturity"] == "2027-01-04"
    assert read(f"{text}B,IDX,Call,5900,16/03/2026,6m,1")["trades"][0]["maturity"] == "2027-04-01"
    assert "mixed_date_formats" in codes(read(f"{HEADER}A,IDX,Call,5900,2026-02-03,16/04/2027,1\n"))


def test_a_slip_of_a_comma_does_not_change_a_thousand_unseen():
    text = f'{HEADER}A,{CALL},"1,000"\n'
    assert read(text)["trades"][0]["quantity"] == 1000
    assert "assumed_decimal" in codes(read(f'{text}B,{CALL},"1,00"\n'))


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("", "not_a_blotter"),
        ("date,close\n2026-03-16,5800\n", "not_a_blotter"),
        (HEADER, "empty_blotter"),
        ("Product,Strike,Expiry\nCall,5900,3m\n", "missing_column"),
        (f"{HEADER}A,IDX,Call,5900,02/03/2026,01/04/2027,1\n", "ambiguous_dates"),
        (f"{HEADER}A,{CALL},1.000\n".replace(",", ";"), "ambiguous_decimal"),
        (f"Client side,{HEADER}Buy,A,{CALL},1\n", "ambiguous_column"),
        pytest.param(HEADER + f"A,{CALL},1\n" * 10_001, "file_too_large", id="too many"),
    ],
)
def test_what_is_wrong_with_the_whole_file_refuses_it(text, code):
    with pytest.raises(RefusalError) as refusal:
        read(text)
    assert refusal.value.code == code


SPELLINGS = [
    ("Underlying", "Product", "B/S", "Quantity", "Start date", "Expiry", "Strike price", "Call", "Put", "Buy", "Sell"),
    ("TICKER", "call_put", "Direction", "qty", "tradeDate", "Maturity", "Strike (abs)", "C", "P", "long", "short"),
    ("挂钩标的", "期权类型", "买卖方向", "数量", "起始日", "到期日", "行权价", "看涨", "看跌", "买入", "卖出"),
]
TRADES = st.tuples(
    st.sampled_from(["IDX", "ACME", "EURUSD", "SMALL"]),
    st.booleans(),
    st.integers(-(10**7), 10**7).filter(bool),
    st.dates(date(2026, 4, 1), date(2030, 1, 1)),
    st.integers(60, 150),
    st.booleans(),
)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.lists(TRADES, min_size=1, max_size=5),
    st.sampled_from(SPELLINGS),
    st.permutations(range(7)),
    st.sampled_from([",.", "\t.", ";,", "|."]),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%Y%m%d", "%Y年%m月%d日"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.text(st.characters(codec="utf-8", exclude_categories=["Cc"]), max_size=8),
)
def test_any_layout_gives_the_trades_that_were_written(trades, words, order, marks, form, encoding, junk):
    """One more row has junk for a strike, which must not disturb the others."""

    def number(text):
        return text.translate(str.maketrans(",.", ".,")) if marks[1] == "," else text

    rows, expected = [], []
    for symbol, is_put, quantity, expiry, percent, as_share in trades:
        strike = round(INITIALS[symbol] * percent / 100, 4)
        level, size = number(f"{percent}.0%" if as_share else f"{strike:,.4f}"), number(f"{abs(quantity):,}")
        days = date.fromisoformat(START).strftime(form), expiry.strftime(form)
        rows.append([symbol, words[7 + is_put], words[9 + (quantity < 0)], size, *days, level])
        payoff = {"kind": "vanilla", "type": "put" if is_put else "call", "strike": strike}
        expected.append((symbol, payoff, quantity, START, str(expiry)))
    out = io.StringIO()
    table = [[row[column] for column in order] for row in (words, *rows, [*rows[0][:6], f"?{junk}"])]
    csv.writer(out, delimiter=marks[0]).writerows([["Options book"], [], *table])
    *found, spoiled = read(out.getvalue().encode(encoding))["trades"]
    names = "underlying", "payoff", "quantity", "start", "maturity"
    assert [tuple(map(trade.get, names)) for trade in found] == expected
    assert (spoiled["line"], "fault" in spoiled) == (len(trades) + 4, True)


NASTY = ["", "0", "-1", "1e308", "1e-320", "9" * 400, "nan", "%", "1e308%", "9999y", "0d", "2199-12-31", "1900-01-01"]
NASTY += ["0001-01-01", "[", "[]", "{}", "[[1e999]]", "1e305bn", "Snowball", "Piecewise", "monthly", "9999bd", "103%"]
ROWS = [
    {"Product": "Snowball", "KO": "103%", "KI": "80%", "Coupon": "15%", "Notional": "1m", "Observation": "1m"},
    {"Product": "UOC", "Strike": "5900", "Barrier": "120%", "Rebate": "1%", "Lots": "2", "Multiplier": "10"},
    {"Product": "Piecewise", "Points": "[[0, 0], [5800, 1]]", "Qty": "1", "Participation": "1", "Initial": "5800"},
]


@pytest.mark.parametrize("cells", ROWS)
def test_no_cell_stops_the_other_rows(cells):
    cells = cells | {"Underlying": "IDX", "Start": START, "Expiry": "1y"}
    rows = [cells, *(cells | {name: nasty} for name in cells for nasty in NASTY)]
    first, *others = read("\n".join(["\t".join(cells), *("\t".join(row.values()) for row in rows)]))["trades"]
    assert "payoff" in first
    assert len(others) == len(rows) - 1
    assert all("fault" in trade or abs(trade["quantity"]) <= 1e18 for trade in others)
