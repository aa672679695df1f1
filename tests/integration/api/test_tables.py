"""POST /v1/tables/{name}."""

import gzip

import pytest

from tests.support.service import Service, ok, refused
from tests.unit.prices.samples import workbook

TEXT = "Ex-date\tAmount\n14/06/2027\t$0.85\n"
ANSWER = {"rows": [{"date": "2027-06-14", "amount": 0.85}], "warnings": []}


def test_a_table_may_be_the_body_a_form_or_a_workbook(idle_api):
    book = workbook(Paid=[["Ex-date", "Amount"], ["2027-06-14", 0.85]])
    for sent in ({"content": TEXT}, {"content": TEXT.encode("utf-16")}, {"files": {"file": ("paid.xlsx", book)}}):
        assert ok(idle_api.post("/v1/tables/dividends?sheet=&ticker=", **sent)) == ANSWER


def test_a_refusal_names_its_line_or_the_parameter_that_settles_it(idle_api):
    response = idle_api.post("/v1/tables/rate_curve", content=gzip.compress(b"3m,0.02\n1y,2.1\n"))
    assert refused(response, 422, "bad_entry", "'2.1' (line 2)", "2.1%")["line"] == 2
    asked = refused(idle_api.post("/v1/tables/holidays", content="01/02/2027"), 422, "ambiguous_dates")
    answer = idle_api.post(
        "/v1/tables/holidays", params={asked["parameter"]: asked["choices"][0]}, content="01/02/2027"
    )
    assert ok(answer)["rows"] == ["2027-02-01"]
    refused(idle_api.post("/v1/tables/splits", content=TEXT), 422, "invalid_request", "rate_curve")
    refused(idle_api.post("/v1/tables/events", content=b"\n" * (5 << 20)), 413, "body_too_large", "4 MiB")


@pytest.mark.sqlite_only
def test_a_read_only_key_may_read_a_table(tmp_path):
    with Service(tmp_path, worker=False, read_only_keys="reader") as service:
        refused(service.api.post("/v1/tables/dividends", content=TEXT), 401, "missing_key")
        assert ok(service.api.post("/v1/tables/dividends", content=TEXT, headers={"Authorization": "Bearer reader"}))
