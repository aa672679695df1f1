"""What one row of a blotter means."""

import json
from datetime import date
from typing import Literal

import pytest
from pydantic import BaseModel, Field

from app.blotter.terms import term_of
from models.payoffs.base import Amount, Level
from models.payoffs.catalogue import KINDS
from tests.support.blotters import START, read
from tests.support.service import codes

CALL = {"Underlying": "IDX", "Product": "Call", "Strike": "5900", "Start": START, "Expiry": "2027-03-16", "Qty": "10"}
SNOWBALL = {"Product": "Snowball", "Strike": None, "KO": "103%", "KI": "80%", "Coupon": "15%", "Qty": None}
SNOWBALL |= {"Notional": "1,000,000"}
FX = {"Underlying": "EURUSD", "Strike": "100%"}
DIGITAL = FX | {"Product": "Digital call", "Qty": "1"}


def row(cells, **options):
    """The call with these cells changed. None takes a column out."""
    cells = {name: cell for name, cell in (CALL | cells).items() if cell is not None}
    answer = read("\t".join(cells) + "\n" + "\t".join(cells.values()), decimal=".", **options)
    (trade,) = answer["trades"]
    return trade | trade.get("payoff", {}), codes(answer)


READ = [
    ({"Strike": "103%"}, {"strike": 5974}, ""),
    ({"Strike": "103 %", "Initial": "5,750"}, {"strike": 5922.5}, ""),
    ({"Strike": "100%", "Initial": "6200"}, {"strike": 6200}, "initial_differs"),
    ({"Strike": "103%", "Initial": "100%"}, {"strike": 5974}, ""),
    ({"Strike": "100%", "Start": "2026-03-15"}, {"strike": 5798.26}, "earlier_close"),
    ({"Strike": "100%", "Underlying": "HALVED"}, {"strike": 200}, ""),
    ({"Strike": None, "Strike (%)": "103"}, {"strike": 5974}, ""),
    ({"Strike": None, "行权价格比例": "1.03"}, {"strike": 5974}, "levels_as_shares"),
    ({"Strike": "5974.2", "Strike %": "103"}, {"strike": 5974.2}, ""),
    ({"Strike": "103"}, {"strike": 5974}, "levels_as_shares"),
    ({"Strike": "1.03"}, {"strike": 5974}, "levels_as_shares"),
    ({"Strike": "103", "Underlying": "ACME"}, {"strike": 103}, "levels_as_prices"),
    ({"Strike": "1.03", "Underlying": "EURUSD"}, {"strike": 1.03}, "levels_as_prices"),
    ({"Strike": "$103", "Underlying": "ACME"}, {"strike": 103}, ""),
    ({"Strike": None, "Strike price": "103", "Underlying": "ACME"}, {"strike": 103}, ""),
    ({"Expiry": "6M"}, {"maturity": "2026-09-16"}, ""),
    ({"Expiry": "2m"}, {"maturity": "2026-05-18"}, ""),
    ({"Expiry": None, "期限(月)": "12"}, {"maturity": "2027-03-16"}, ""),
    ({"Expiry": "", "Tenor": "1年"}, {"maturity": "2027-03-16"}, ""),
    ({"Expiry": "3m", "Start": None}, {"maturity": "3m"}, "no_start"),
    ({"Expiry": "16-Mar-27", "Start": "46097"}, {"maturity": "2027-03-16", "start": START}, ""),
    ({"Expiry": "20270316", "Trade date": "2026-03-13"}, {"maturity": "2027-03-16", "start": START}, ""),
    ({"B/S": "S"}, {"quantity": -10}, ""),
    ({"Direction": "Short", "Qty": "(1,500)"}, {"quantity": -1500}, ""),
    ({"Position": "Short"}, {"quantity": -10}, ""),
    ({"Underlying price": "5810", "Option price": "31"}, {"strike": 5900}, "unread_columns"),
    (SNOWBALL | {"Status": "Knocked in", "Observation (months)": "6"}, {"quantity": 1e6}, "status_not_used"),
    ({"Qty": "2.5m"}, {"quantity": 2.5e6}, ""),
    ({"Qty": None}, {"quantity": 1}, "no_quantity"),
    ({"Qty": None, "Lots": "3", "Multiplier": "100"}, {"quantity": 300}, ""),
    ({"Participation": "80%"}, {"quantity": 8}, ""),
    ({"Qty": None, "名义本金（万元）": "58"}, {"quantity": 100}, "notional_divided"),
    ({"Notional": "58,000"}, {"quantity": 10}, ""),
    ({"Underlying": "EURUSD", "Strike": "100%", "Qty": None, "Notional": "EUR 2mm"}, {"quantity": 2e6}, ""),
    ({"Product": "Vanilla", "Style": "American", "C/P": "P"}, {"kind": "american", "type": "put"}, ""),
    ({"Product": "卖出欧式看跌期权"}, {"kind": "vanilla", "type": "put", "quantity": -10}, ""),
    ({"Product": "向上敲出看涨", "障碍价": "120%"}, {"barrier": 6960, "direction": "up", "knock": "out"}, ""),
    ({"Product": "Barrier put", "KI": "80%"}, {"barrier": 4640, "direction": "down", "knock": "in"}, ""),
    ({"Product": "European UOC", "Barrier": "7000", "Rebate": "1%"}, {"rebate": 58}, "european_barrier"),
    ({"Coupon": "0%", "Barrier": "n/a", "Lock-up": "no"}, {"kind": "vanilla"}, ""),
    (SNOWBALL, {"initial": 5800, "knock_out": 5974, "knock_in": 4640, "coupon": 0.15, "quantity": 1e6}, ""),
    (SNOWBALL | {"Strike": "100%", "Coupon": "0.15"}, {"coupon": 0.15}, ""),
    (SNOWBALL | {"Coupon": "15"}, {"coupon": 0.15}, "rates_in_percent"),
    (SNOWBALL | {"Coupon": None, "Coupon (% p.a.)": "1.5"}, {"coupon": 0.015}, ""),
    (SNOWBALL | {"Product": None}, {"kind": "snowball"}, "assumed_kind"),
    (SNOWBALL | {"Notional": None, "Qty": "500"}, {"quantity": 500}, "quantity_as_notional"),
    (SNOWBALL | {"Observation": "63bd"}, {"observe_every": 63}, ""),
    (SNOWBALL | {"观察频率": "每半年"}, {"observation_dates": ["2026-09-16", "2027-03-16"]}, ""),
    (SNOWBALL | {"KO dates": "16/09/2026, 01/03/2027"}, {"observation_dates": ["2026-09-16", "2027-03-01"]}, ""),
    ({"Product": "DIP", "Barrier": "2000"}, {"strike": 5900, "barrier": 2000}, ""),
    ({"Product": "DIP", "Strike": "100", "Barrier": "80"}, {"strike": 5800, "barrier": 4640}, "levels_as_shares"),
    ({"Strike": None, "Strike (K)": "5900"}, {"strike": 5900}, ""),
    ({"Strike": None, "Strike price (K)": "0.95", "Underlying": "EURUSD"}, {"strike": 0.95}, ""),
    ({"Qty": None, "Qty (K)": "2"}, {"quantity": 2000}, ""),
    ({"Side": "Sell to open"}, {"quantity": -10}, ""),
    (FX | {"Qty": "EUR 2m"}, {"quantity": 2e6}, ""),
    (FX | {"Qty": None, "Position (€)": "2 mio"}, {"quantity": 2e6}, ""),
    (FX | {"Qty": None, "Lots": "2", "Contract size": "EUR 125,000"}, {"quantity": 250_000}, ""),
    ({"Qty": None, "Lots": "2", "Multiplier": "$100", "Currency": "USD"}, {"quantity": 200}, ""),
    (FX | {"Qty": None, "名义本金(万元)": "200", "币种": "欧元"}, {"quantity": 2e6}, ""),
    (DIGITAL | {"Payout": "$50,000"}, {"cash": 50_000}, ""),
    (DIGITAL | {"Payout": "USD 50,000", "Currency": "EUR"}, {"cash": 50_000}, ""),
    (SNOWBALL | FX | {"Notional": None, "Qty": "EUR 1m"}, {"quantity": 1.15e6}, "quantity_as_notional"),
    (SNOWBALL | FX | {"Notional": None, "Qty": "$1m"}, {"quantity": 1e6}, "quantity_as_notional"),
    *(({"Status": each}, {"quantity": 10}, "") for each in ("Live", "OPEN", "-", "Not terminated", "存续中", "未敲入")),
    *(({"Status": each}, {"quantity": 10}, "status_not_used") for each in ("Expired", "已敲入", "KI on 2026-05-04")),
]


@pytest.mark.parametrize(("cells", "expected", "warned"), READ)
def test_a_row_is_read_as_its_desk_means_it(cells, expected, warned):
    trade, warnings = row(cells)
    assert {name: trade.get(name) for name in expected} == expected, trade
    assert warnings == set(warned.split())


FAULTS = [
    (SNOWBALL | {"Underlying": "ACME", "KO": "103", "KI": "80"}, "'103' under 'KO' may be a price, or 103%"),
    (SNOWBALL | {"Underlying": "EURUSD", "KO": "1.03", "KI": "0.8"}, "may be a price, or 103%"),
    ({"Underlying": "SMALL", "Strike": "103"}, "may be a price, or 103%"),
    ({"Underlying": "ACME", "Product": "UOC", "Strike": "100%", "Barrier": "120"}, "may be a price, or 120%"),
    ({"Strike": "5.9"}, "is far from the underlying's 5800"),
    ({"Strike": "3%"}, "is 3% of the initial"),
    ({"Strike": "-5900"}, "is not above 0"),
    ({"Strike": "59OO"}, "'59OO' under 'Strike' is not a number"),
    ({"Strike": ""}, "has no strike"),
    ({"Strike": "5900", "Strike %": "103"}, "Correct one of them"),
    ({"Strike": "103", "Initial": "100", "Underlying": "ACME"}, "too far from the close of 95"),
    ({"Strike": "100%", "Initial": "400", "Underlying": "HALVED"}, "today's units"),
    ({"Strike": "103%", "Initial": "#REF!"}, "is not a number"),
    ({"Strike": "103%", "Start": ""}, "has no start date"),
    ({"Strike": "103%", "Start": "2026-12-01"}, "Upload the close of 2026-12-01"),
    ({"Expiry": "2027-02-30"}, "is not a date"),
    ({"Expiry": "Mar 27"}, "is not a date"),
    ({"Expiry": "12"}, "with its unit"),
    ({"Expiry": "2026-01-15"}, "is before the start"),
    ({"Expiry": ""}, "has no expiry"),
    ({"Underlying": ""}, "has no underlying"),
    ({"Product": "Call spread"}, "'Call spread' under 'Product' is not known"),
    ({"Product": "Geometric Asian call"}, "is not known"),
    ({"Type": "Put"}, "both call and put"),
    ({"Product": "American call", "Style": "European"}, "both European and American"),
    ({"Product": "Vanilla call", "Barrier": "7000"}, "is no term of vanilla"),
    ({"Product": "Barrier call", "KO": "120%", "KI": "80%"}, "has one barrier"),
    ({"Side": "Buy", "Qty": "-10"}, "is negative, but the row says buy"),
    ({"Qty": ""}, "has no quantity"),
    ({"Quantity": "20"}, "Keep one of the two columns"),
    ({"Qty": None, "Contracts": "3"}, "Multiplier"),
    ({"Notional": "5,800,000"}, "does not fit a quantity of 10"),
    ({"Product": "Digital call", "Qty": None, "Notional": "1m"}, "for one unit or for all"),
    ({"Underlying": "EURUSD", "Strike": "100%", "Qty": None, "Notional (JPY)": "1m"}, "is priced in USD"),
    (SNOWBALL | {"Coupon": "1.5"}, "may be 1.5% or 150%"),
    (SNOWBALL | {"Coupon": None, "Coupon %": "0.15"}, "may be 0.15% or 15%"),
    (SNOWBALL | {"Coupon": None, "Monthly coupon": "1%"}, "has no coupon"),
    (SNOWBALL | {"KO": "80%", "KI": "103%"}, "swapped"),
    (SNOWBALL | {"Strike": "90%"}, "is not the initial"),
    (SNOWBALL | {"锁定期": "3个月"}, "a term that no payoff has"),
    (SNOWBALL | {"Frequency": "3"}, "is not a frequency"),
    (SNOWBALL | {"Participation": "50%"}, "may or may not scale the coupon"),
    ({"Product": "Piecewise", "Strike": None, "Points": "[[90, 0], [110, 1]]"}, "Write prices"),
    ({"Product": "DIP", "Barrier": "80"}, "'80' under 'Barrier' is far from the underlying's 5800, but '5900'"),
    ({"Product": "DIP", "Barrier": "0.8"}, "Write 80% if that is meant"),
    ({"Product": "DIP", "Strike": "$5900", "Barrier": "80"}, "Write 80% if that is meant"),
    ({"Product": "DIP", "Barrier": "5.9"}, "Check its units"),
    ({"Product": "UOC", "Strike": "100", "Barrier": "6500"}, "'100' under 'Strike' is far"),
    (SNOWBALL | {"KO": "5974", "KI": "75"}, "Write 75% if that is meant"),
    (FX | {"Product": "DIP", "Strike": "1.10", "Barrier": "95"}, "Write 95% if that is meant"),
    ({"Underlying": "SMALL", "Product": "UOC", "Strike": "25", "Barrier": "120"}, "may be a price, or 120%"),
    (SNOWBALL | {"KO": None, "KO %": "3"}, "'3' under 'KO %' may be 3% or 300%"),
    (SNOWBALL | {"KO": "2"}, "may be 2% or 200%"),
    (SNOWBALL | {"Coupon": None, "Coupon (M)": "0.01"}, "has no coupon"),
    ({"Qty": "$1,000,000"}, "'$1,000,000' under 'Qty' is money"),
    *(({"Qty": None, each: "100"}, "is money") for each in ("Position (USD)", "Position ($)", "数量(万元)")),
    (FX | {"Qty": "USD 2m"}, "is money"),
    (FX | {"Qty": None, "Lots": "2", "Contract size": "USD 100,000"}, "is money"),
    (FX | {"Qty": None, "Notional": "HK$2m"}, "is in HKD"),
    (FX | {"Currency": "JPY"}, "The row's currency is JPY"),
    (DIGITAL | {"Payout": "EUR 50,000"}, "is in EUR, and EURUSD is priced in USD"),
    (DIGITAL | {"Payout (JPY)": "5,000,000"}, "is in JPY"),
    (DIGITAL | {"Payout": "¥5,000,000"}, "is in ¥"),
    (DIGITAL | {"Payout": "CZK 50,000"}, "is in CZK"),
    (DIGITAL | {"Payout": "50,000", "Currency": "EUR"}, "is in EUR by the row's currency"),
    (DIGITAL | {"Qty": "EUR 1m"}, "for one unit or for all"),
    *(
        ({"Status": each}, f"'{each}' under 'Status' does not say")
        for each in ("Partially unwound", "部分平仓", "Hold")
    ),
    ({"Status": "Unwound 50%"}, "does not say whether"),
    ({"Status": "Confirmed", "State": "Terminated"}, "'Confirmed, Terminated' under 'Status'"),
]


@pytest.mark.parametrize(("cells", "said"), FAULTS)
def test_a_row_that_could_be_misread_has_a_fault(cells, said):
    trade, _ = row(cells)
    assert said in trade.get("fault", ""), trade
    assert trade.keys() <= {"line", "id", "underlying", "fault"}


@pytest.mark.parametrize(("levels", "knock_out"), [("prices", 103), ("percent", 97.85)])
def test_the_user_can_say_what_bare_levels_are(levels, knock_out):
    trade, warnings = row(SNOWBALL | {"Underlying": "ACME", "KO": "103", "KI": "80%"}, levels=levels)
    assert (trade["knock_out"], trade["knock_in"], warnings) == (knock_out, 76, set())


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_read_under_its_own_field_names(kind):
    samples = {"type": "put", "direction": "down", "knock": "in", "coupon": 0.1, "points": [[0, 0], [5800, 1]]}
    samples |= {"knock_in": 4000}
    fields = KINDS[kind].model_fields
    terms = {name: samples.get(name, 5800) for name in fields if fields[name].is_required()}
    cells = {name: value if isinstance(value, str) else json.dumps(value) for name, value in terms.items()}
    trade, _ = row({"Product": kind, "Strike": None} | cells)
    assert trade.get("payoff") == {"kind": kind, **terms}, trade


def test_a_new_kinds_fields_are_known_by_their_types():
    class Terms(BaseModel):
        level: Level | None = None
        rate: Amount = Field(description="Yearly, as a decimal.")
        amount: Amount
        whole: int | None
        flag: bool
        choice: Literal["near", "far"]
        dates: tuple[date, ...]
        json_: tuple[Level, ...]

    assert all(term_of(field).shape == name.rstrip("_") for name, field in Terms.model_fields.items())
