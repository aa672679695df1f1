"""Choosing an engine, marking volatility, and the Greeks that every row has, through the routes."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from models.pricing.greeks import Greeks
from tests.support.contracts import contract, post, rows, sheet
from tests.support.histories import random_walk
from tests.support.service import Client, codes, eventually, new_symbol, ok, refused

ASIAN = contract("asian", "10bd", type="call", strike=2500)
DIGITAL = contract("digital", "10bd", type="put", strike=2450)
SNOWBALL = {"initial": 2500, "knock_out": 2575, "knock_in": 2200, "coupon": 0.15}
SIMULATED = {"engine": "simulation", "paths": 4096}


def test_a_simulated_chain_checks_v0_and_keeps_parity(api, trained):
    chain = {"strike": "95%,100%,105%", "maturity": "0,1m"}
    read, simulated = (api.quotes(trained, **chain, engine=each)["quotes"] for each in ("auto", "simulation"))
    for network, row in zip(read, simulated, strict=True):
        assert (network["engine"], row["engine"], row["paths"]) == ("network", "simulation", 32768)
        # This service trains at a tenth of the effort, which leaves V0 up to half a point off.
        assert row["price"] == pytest.approx(network["price"], abs=0.5 * (network["vega"] or 0) + 1e-9)
        assert row["held_delta"] == pytest.approx(network["held_delta"], abs=0.015)
        assert row["rho"] == pytest.approx(network["rho"], rel=0.06)
        assert (0 < row["numerical_error"] < 0.1 * row["vega"]) if row["steps"] else row["numerical_error"] == 0
    for call, put in zip(simulated[::2], simulated[1::2], strict=True):
        assert call["price"] - put["price"] == pytest.approx(
            call["discount_factor"] * (call["forward"] - call["strike"])
        )
    (alone,) = rows(
        api, trained, contract("vanilla", "1m", type="put", strike=simulated[-1]["strike"]), engine="simulation"
    )
    assert alone["price"] == simulated[-1]["price"]


def test_a_simulation_needs_no_job_and_is_reproduced_by_its_envelope(api, trained):
    answer = sheet(api, trained, ASIAN, DIGITAL | {"quantity": -300}, **SIMULATED, vol_shift=0.01, wait=0)
    echoed = {name: answer[name] for name in ("version", "revision", "as_of", "spot", "rate", "vol", "vol_shift")}
    assert sheet(api, trained, ASIAN, DIGITAL | {"quantity": -300}, **SIMULATED, **echoed)["quotes"] == answer["quotes"]
    asian, digital = answer["quotes"]
    for name in ("price", *Greeks._fields):
        assert answer["total"][name] == pytest.approx(asian[name] - 300 * digital[name])
        assert asian[name]


def test_a_vanilla_that_no_path_reached_leaves_the_total_its_vega(api, trained):
    answer = sheet(api, trained, ASIAN, contract("vanilla", "5bd", type="call", strike=9000), **SIMULATED)
    assert "paths" in answer["quotes"][1]["implied_vol_note"]
    assert answer["total"]["vega"] == answer["quotes"][0]["vega"]


def test_more_paths_cut_the_error(api, trained):
    few, many = (rows(api, trained, ASIAN, engine="simulation", paths=each)[0] for each in (4000, 65536))
    assert (few["paths"], many["paths"]) == (4096, 65536)
    assert few["numerical_error"] / many["numerical_error"] == pytest.approx(4, rel=0.25)


def test_auto_simulates_only_what_no_network_can_mark(api, trained):
    asian, digital = rows(api, trained, ASIAN, DIGITAL, vol=0.3, paths=4096, wait=0)
    assert (asian["engine"], digital["engine"]) == ("simulation", "network")
    refused(post(api, trained, DIGITAL, ASIAN, vol=0.3, engine="network"), 422, "engine_unavailable", "contracts[1]")
    assert api.quote(trained, vol=0.3, vol_shift=0.05, rate=0.01)["implied_vol"] == pytest.approx(0.35, abs=1e-6)


@pytest.mark.parametrize(
    ("query", "code", "named"),
    [
        ({"vol": 25}, "invalid_request", ["vol", "0.25"]),
        ({"vol": "25%"}, "invalid_request", ["vol", "decimals"]),
        ({"vol": 0}, "invalid_request", ["vol"]),
        ({"vol_shift": 2}, "invalid_request", ["vol_shift", "0.02"]),
        ({"vol_shift": -0.9}, "bad_vol", ["vol_shift=-0.9"]),
        ({"engine": "fast"}, "invalid_request", ["engine", "simulation"]),
        ({"paths": 10**7}, "invalid_request", ["paths", 2**20]),
        ({"paths": 5000, "engine": "network"}, "invalid_request", ["paths=5000", "engine=simulation"]),
        ({"engine": "simulation", "paths": 2**20, "maturity": "2y,23m,22m"}, "simulation_too_large", ["paths="]),
        ({"engine": "simulation", "maturity": ",".join(f"{n}bd" for n in range(1, 50))}, "too_many_quotes", [441, 400]),
    ],
)
def test_senseless_or_endless_requests_are_refused(api, trained, query, code, named):
    refused(api.get_quotes(trained, **query), 422, code, *named)


def test_long_simulations_hold_up_no_other_request(service, trained):
    """Told by which ends first, and by no clock: each long one would take a minute if its client stayed."""
    long = {"contracts": [ASIAN | {"maturity": "2y"}], "engine": "simulation", "paths": 2**20}
    with Client(service.url) as patient, ThreadPoolExecutor(5) as pool:
        route = f"/v1/underlyings/{trained}/quotes"
        waiting = [pool.submit(patient.post, route, json=long, timeout=10) for _ in range(5)]
        for _ in range(3):
            assert rows(service.api, trained, ASIAN, **SIMULATED)[0]["price"] > 0
            assert service.api.quote(trained)["price"] > 0
        assert not any(each.done() for each in waiting)
        assert all(isinstance(each.exception(), httpx.ReadTimeout) for each in waiting)
    process = psutil.Process(service.process.pid)
    eventually(lambda: process.cpu_percent(0.3) < 30, 20)


def test_new_csv_columns_follow_all_the_released_ones(api, trained):
    header = next(csv.reader(io.StringIO(api.get_quotes(trained, format="csv").text)))
    released = [
        "type",
        "strike",
        "maturity",
        "expiry",
        "steps",
        "years",
        "forward",
        "discount_factor",
        "price",
        "implied_vol",
        "implied_vol_note",
        "price_interval_low",
        "price_interval_high",
        "implied_vol_interval_low",
        "implied_vol_interval_high",
        "delta",
        "gamma",
        "theta",
        "vega",
        "bs_delta",
        "bs_gamma",
        "symbol",
        "version",
        "revision",
        "method",
        "as_of",
        "close_date",
        "spot",
        "hold_state",
        "rate",
        "dividend_yield",
        "warnings",
    ]
    assert header[: len(released)] == released
    assert set(header) >= {*Greeks._fields, "engine", "vol", "vol_shift"}


@pytest.mark.parametrize(("steps", "warned"), [(242, True), (252, False), (255, False), (256, True)])
def test_a_schedule_that_falls_short_of_expiry_is_warned_of(api, trained, steps, warned):
    note = contract("snowball", f"{steps}bd", **SNOWBALL, observe_every=63)
    assert ("expiry_not_observed" in codes(sheet(api, trained, note, engine="simulation", paths=2048))) == warned


@pytest.mark.parametrize("engine", ["network", "simulation"])
def test_a_snowball_that_only_the_spot_has_knocked_out_is_worth_its_coupon(api, trained, engine):
    dates = {"start": "2018-12-03", "maturity": "2019-06-03"}
    note = contract("snowball", **SNOWBALL, observation_dates=["2019-01-01", "2019-06-03"]) | dates
    (row,) = rows(api, trained, note, as_of="2019-01-02", spot=2600, engine=engine, wait=0)
    assert (row["status"], row["delta"], row["theta"], row["fair_coupon"]) == ("knocked_out", 0, 0, None)
    assert row["price"] == pytest.approx(0.15 * 29 / 365)


def test_hold_state_is_advised_only_where_it_would_change_something(api, trained):
    def advice(symbol, **query):
        (far,) = (each for each in api.quotes(symbol, **query)["warnings"] if each["code"] == "spot_far_from_close")
        return "hold_state" in far["message"]

    constant = new_symbol()
    api.upload(constant, *random_walk())
    api.train(constant, state="constant")
    assert [advice(trained, spot=1500), advice(trained, spot=1500, hold_state=True), advice(constant, spot=60)] == [
        True,
        False,
        False,
    ]


def test_a_contract_past_the_version_s_reach_is_warned_of(api):
    slow = new_symbol()
    api.upload(slow, *random_walk(), steps_per_year=226)
    api.train(slow, state="constant")
    ok(api.patch(f"/v1/underlyings/{slow}", json={"calendar": "24/5"}, params={"train": False}))
    assert "beyond_horizon" in codes(sheet(api, slow, contract("digital", "5y", type="put", strike=100)))
