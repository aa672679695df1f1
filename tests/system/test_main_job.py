import re
import subprocess

import pytest

from tests.support.histories import sp500
from tests.support.service import COMMAND, Service, environment, ok


def test_real_closes_are_uploaded_learned_and_quoted_the_same_after_a_restart(tmp_path, new_database_url):
    closes, dates = sp500()
    body = "Date,Close\n" + "".join(f"{day},{close}\n" for day, close in zip(dates, closes, strict=True))
    route = "/v1/underlyings/ACME/quotes?strike=95%,100%,105%&maturity=1m,3m"
    with Service(tmp_path, database_url=new_database_url(), training_effort=1) as service:
        ok(service.api.post("/v1/underlyings/ACME/history?rate=0.03", content=body))
        first = ok(service.api.get(route))
        assert service.stop() == 0
        service.start()
        assert ok(service.api.get(f"{route}&wait=0")) == first
    low, middle, high = (row["implied_vol"] for row in first["quotes"][:6:2])
    assert low > middle > high, "the index skews down"
    # The VIX closed at 25.4 that day.
    assert middle == pytest.approx(0.24, abs=0.06)


def test_a_paper_network_is_trained_on_the_first_request_and_loaded_after_a_restart(tmp_path, new_database_url):
    history = subprocess.check_output([COMMAND, "simulate", "cir", "--steps", "5000"])
    with Service(tmp_path, database_url=new_database_url()) as service:
        uploaded = ok(service.api.post("/v1/underlyings/CIR/history?rate=0.019&train=false", content=history))
        assert (uploaded["history"]["rows"], round(uploaded["history"]["steps_per_year"])) == (5001, 333)
        service.api.train("CIR", method="paper")
        assert service.api.get_quotes("CIR", strike="100%", maturity="33bd", wait=0).status_code == 202
        first = service.api.quotes("CIR", strike="100%", maturity="33bd")
        service.stop()
        service.settings["worker"] = False
        service.start()
        assert service.api.quotes("CIR", strike="100%", maturity="33bd", wait=0) == first


def test_the_demo_prints_a_line_that_works_and_stays_deleted(tmp_path):
    with Service(tmp_path, demo=True) as service:
        answer = ok(service.api.get(re.search(r"curl '(.+)'", service.log)[1]))
        assert all(0.03 < row["implied_vol"] < 0.15 for row in answer["quotes"])
        service.api.delete("/v1/underlyings/EURUSD")
        service.stop()
        service.settings["worker"] = False
        service.start()
        assert not ok(service.api.get("/v1/underlyings"))["items"]


def test_a_port_in_use_is_a_plain_message(service):
    ended = subprocess.run([COMMAND, "serve"], env=environment(**service.settings), capture_output=True, text=True)
    assert ended.returncode == 1
    assert "--port" in ended.stderr
    assert "Traceback" not in ended.stderr
