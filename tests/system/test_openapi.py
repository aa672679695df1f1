"""schemathesis calls every route with generated requests, good and bad, and holds the answers to the document."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.faults import BRISK
from tests.support.histories import random_walk
from tests.support.service import Service, refused

KEY = "key-for-generated-requests"
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
# Most requests go to a trained underlying, since an unknown symbol stops at the door. None waits for a job.
CONFIGURATION = """
[parameters]
"path.symbol" = "ACME"
"query.wait" = 0
"body.wait" = 0

[[operations]]
include-name = "DELETE /v1/underlyings/{symbol}"
parameters = { "path.symbol" = "SPARE" }

[[operations]]
include-name = "POST /v1/underlyings/{symbol}/history"
parameters = { "path.symbol" = "UPLOADED" }

[[operations]]
include-name = "PATCH /v1/underlyings/{symbol}"
parameters = { "path.symbol" = "CHANGED" }

[[operations]]
include-name = "POST /v1/underlyings/{symbol}/quotes"
[operations.parameters]
"path.symbol" = "ACME"
"body.wait" = 0
"body.version" = 1
"body.revision" = 1
"body.as_of" = "2024-06-28"
"body.contracts[*].maturity" = "10bd"

[[operations]]
include-name = "POST /v1/valuations"
[operations.parameters]
"body.wait" = 0
"body.as_of" = "2024-06-28"
"body.explain_from" = "2024-06-27"
"body.markets" = {}
"body.explain_markets" = {}
"body.paths" = 4096
"body.trades[*].underlying" = "ACME"
"body.trades[*].maturity" = "10bd"
"""


# Whatever SQLite would refuse, PostgreSQL refuses too, and more.
@pytest.mark.postgres_only
def test_no_generated_request_earns_a_500_or_an_answer_outside_the_schema(tmp_path, new_database_url):
    """SCHEMATHESIS_EXAMPLES=100 searches harder, and adds the slower phases."""
    examples = os.environ.get("SCHEMATHESIS_EXAMPLES")
    with Service(tmp_path, database_url=new_database_url(), api_keys=KEY, **BRISK) as service:
        service.api.headers["Authorization"] = f"Bearer {KEY}"
        for symbol in ("ACME", "SPARE", "CHANGED"):
            service.api.upload(symbol, *random_walk(400), rate=0.02)
        service.api.train("ACME", state="constant")
        (tmp_path / "schemathesis.toml").write_text(CONFIGURATION)
        options = {
            "header": f"Authorization: Bearer {KEY}",
            "checks": CHECKS,
            "phases": "examples,fuzzing" + (",coverage,stateful" if examples else ""),
            "max-examples": examples or 15,
            "seed": 1,
            "generation-database": "none",
            "suppress-health-check": "all",
            "max-redirects": 0,
        }
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
        command += [f"--{name}={value}" for name, value in options.items()]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        print(done.stdout, done.stderr)
        assert done.returncode == 0
        assert "Traceback" not in service.log


def test_a_body_that_is_not_utf8_is_told_so(idle_api, symbol):
    response = idle_api.post(f"/v1/underlyings/{symbol}/models", content='{"method": "é"}'.encode("latin-1"))
    refused(response, 422, "invalid_request", "not UTF-8 at byte 12")
