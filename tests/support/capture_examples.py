"""Records the examples in /docs from a real service: `python -m tests.support.capture_examples`.

Run it when an answer changes its shape, and add a call here for each new route. It trains at full effort on the demo
history. Long lists are cut to their first entries; nothing else is edited.
"""

import json
from importlib.resources import files
from tempfile import TemporaryDirectory

from app.api.examples import EXAMPLES_FILE
from app.demo import DEMO_SYMBOL
from tests.support.service import Service, ok

MOST_ENTRIES = 3
MOST_LINES = 8
ONE = "/v1/underlyings/{symbol}"


class Recorder:
    def __init__(self, api):
        self.api, self.calls = api, []

    def __call__(self, method, path, body=None, *, status=200, **parameters):
        """A body of text is CSV. `parameters` fill the path, and the rest go in the query."""
        if "{symbol}" in path:
            parameters = {"symbol": DEMO_SYMBOL} | parameters
        query = {name: value for name, value in parameters.items() if f"{{{name}}}" not in path}
        is_text = isinstance(body, str)
        sent = {"content": body} if is_text else {"json": body}
        response = self.api.request(method, path.format(**parameters), params=query, **sent)
        assert response.status_code == status, response.text
        media_type = response.headers.get("content-type", "").partition(";")[0]
        answer = response.json() if media_type.endswith("json") else response.text
        self.calls.append(
            {
                "method": method,
                "path": path,
                "parameters": parameters,
                "body": body and {"media_type": "text/csv" if is_text else "application/json", "value": body},
                "status": status,
                "answer": {"media_type": media_type, "value": shortened(answer)} if answer else None,
            }
        )
        return answer

    def finish(self, accepted):
        job = self.api.job(accepted["job"], wait=180)
        assert job["status"] == "succeeded", job
        return job


def shortened(value):
    match value:
        case dict():
            return {name: shortened(each) for name, each in value.items()}
        case list():
            return [shortened(each) for each in value[:MOST_ENTRIES]]
        case str():
            return "".join(value.splitlines(keepends=True)[:MOST_LINES])
    return value


def record_history(record):
    header, *rows = files("app.demo").joinpath("eurusd.csv").read_text().splitlines(keepends=True)
    older = "".join([header, *rows[:-2]])
    ok(record.api.post(f"/v1/underlyings/{DEMO_SYMBOL}/history?train=false", content=older))
    record("patch", ONE, {"rate": 0.04, "dividend_yield": 0.02, "currency": "USD"})
    latest = "".join([header, *rows[-3:]])
    record.finish(record("post", f"{ONE}/history", latest, status=201))
    record("post", f"{ONE}/history", latest, dry_run=True)
    record("post", f"{ONE}/history", "date,close\n01/02/2024,1.08\n02/03/2024,1.09\n", status=422)
    record("get", f"{ONE}/history")
    record("get", f"{ONE}/history", format="csv")
    record("get", f"{ONE}/history/revisions")
    record("get", "/v1/underlyings")
    record("get", ONE)
    record("get", ONE, symbol="GBPUSD", status=404)


def record_tables(record):
    record("post", "/v1/tables/{name}", "Tenor,Rate (%)\n3M,2.1\n1Y,2.35\n", name="rate_curve")
    record("post", "/v1/tables/{name}", "3M,2.1\n1Y,2.35\n", name="rate_curve", status=422)
    record_blotters(record)


def record_blotters(record):
    header, call, put, *_ = record("get", "/v1/blotters/example").splitlines(keepends=True)
    record("post", "/v1/blotters", header + call + put + put.replace("102", "103").replace("97%", "tbc"))
    record("post", "/v1/blotters", "date,close\n2026-11-23,1.0939\n", status=422)


def record_quotes(record):
    record("get", f"{ONE}/quotes", strike=["100%"], maturity=["3m"])
    record("get", f"{ONE}/quotes", strike=["100%"], maturity=["3m"], format="csv")
    record("get", f"{ONE}/quotes", maturity=["30"], status=422)
    payoff = {"kind": "barrier", "type": "call", "strike": 1.1, "barrier": 1.16, "direction": "up", "knock": "out"}
    terms = {"contracts": [{"payoff": payoff, "maturity": "3m", "quantity": 1_000_000}]}
    record("post", f"{ONE}/quotes", terms)
    record("post", f"{ONE}/quotes", terms | {"format": "csv"})


def record_valuations(record):
    put = {"id": "FX-1", "underlying": DEMO_SYMBOL, "payoff": {"kind": "vanilla", "type": "put", "strike": 1.08}}
    put |= {"maturity": "2027-03-17", "quantity": -1_000_000}
    crash = {"name": "crash", "spot": -0.05, "vol_shift": 0.03}
    book = {"trades": [put, put | {"id": "FX-2", "underlying": "GBPUSD"}], "scenarios": [crash]}
    record("post", "/v1/valuations", book | {"explain_from": "2026-11-20"})
    record("post", "/v1/valuations", book | {"format": "csv"})
    # So many paths make it a job.
    slow = {"trades": [put], "engine": "simulation", "paths": 2**19, "wait": 0}
    own = {"valuation_id": record("post", "/v1/valuations", slow, status=202)["job"]["id"]}
    record("get", "/v1/valuations/{valuation_id}", **own, wait=60)
    record("delete", "/v1/valuations/{valuation_id}", **own, status=204)
    record("get", "/v1/valuations/{valuation_id}", **own, status=404)


def record_models(record):
    job = record.finish(record("post", f"{ONE}/models", {"state": "constant"}, status=202))
    record("get", "/v1/jobs/{job_id}", job_id=job["id"])
    record("get", f"{ONE}/models")
    record("put", f"{ONE}/models/active", {"version": 1})
    record("get", f"{ONE}/models/active")
    record("delete", f"{ONE}/models/active")
    record("get", f"{ONE}/models/active/log")
    for part in ("", "/policy", "/networks"):
        record("get", f"{ONE}/models/{{version}}{part}", version=1)


def record_backtests(record):
    job = record.finish(record("post", f"{ONE}/backtests", {"trainings": 1, "state": "auto"}, status=202))
    record("get", f"{ONE}/backtests")
    record("get", f"{ONE}/backtests/{{backtest}}", backtest=job["result"]["backtest"])


def record_operations(record):
    record("delete", "/v1/jobs/{job_id}", job_id=record.api.start_training(DEMO_SYMBOL, seed=2)["id"])
    for path in ("/v1/jobs", "/healthz", "/readyz", "/metrics"):
        record("get", path)
    record("delete", ONE, status=204)


def main():
    with TemporaryDirectory() as folder, Service(folder, training_effort=1) as service:
        record = Recorder(service.api)
        pricing = record_quotes, record_valuations
        for part in (record_history, record_tables, *pricing, record_models, record_backtests, record_operations):
            part(record)
    # One call a line keeps the file short, and a change readable.
    EXAMPLES_FILE.write_text("[\n" + ",\n".join(map(json.dumps, record.calls)) + "\n]\n")
    print(f"Recorded {len(record.calls)} calls in {EXAMPLES_FILE}.")


if __name__ == "__main__":
    main()
