"""Valuing a blotter on the command line."""

import csv
import json

import pytest

from tests.support.command import kernelquote


@pytest.fixture(scope="module")
def example():
    return kernelquote("value", "--example").stdout


@pytest.fixture
def value(service, demo):
    def run(blotter, *flags, status=0):
        return kernelquote("value", "-", "--paths", "4096", *flags, input=blotter, url=service.url, status=status)

    return run


def test_the_example_has_the_same_values_as_a_table_as_csv_and_as_json(value, example, api, demo):
    answer = json.loads(value(example, "--json").stdout)
    call = api.quote(demo, type="call", strike=1.12, maturity="2027-04-15")
    assert answer["trades"][0]["value"] == pytest.approx(2e6 * call["price"])
    values = [trade["value"] for trade in answer["trades"]]

    rows = list(csv.DictReader(value(example, "--csv", "--spot-shifts", "0,-5%").stdout.splitlines()))
    assert [float(row["value"]) for row in rows] == pytest.approx(values)
    assert [float(row["scenario_1 spot +0%"]) for row in rows] == pytest.approx(values)
    assert float(rows[0]["scenario_2 spot -5%"]) < values[0]

    lines = [line.split() for line in value(example).stdout.splitlines()]
    assert [line[-3] for line in lines[1:9]] == [f"{each:,.0f}" for each in values]
    assert lines[-1][:2] == ["USD", f"{sum(values):,.0f}"]


def test_a_bad_row_is_named_by_its_line_and_an_id_stays_text(value, example):
    done = value(example.replace("1.1250", "tbc").replace("FX-101", "=cmd()"), "--csv", status=3)
    assert "line 5 (FX-104): 'tbc' under 'Strike price' is not a number" in done.stderr
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert rows[0]["id"] == "'=cmd()"
    assert [row["line"] for row in rows if not row["value"]] == ["5"]


def test_it_fails_if_no_trade_can_be_valued_or_a_shift_is_unclear(value, example):
    assert "NOWHERE" in value(example.replace("EURUSD", "NOWHERE"), status=1).stderr
    unvalued = value("Underlying,Type,Strike,Expiry,Quantity\nEURUSD,Call,1.12,2041-04-15,100", status=1)
    assert ("LEFT OUT" in unvalued.stdout, "Total" in unvalued.stdout) == (True, False)
    assert "percentages" in value(example, "--spot-shifts", "5", status=2).stderr
