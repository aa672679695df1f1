"""The examples in /docs fit today's API. `python -m tests.support.capture_examples` records them afresh."""

import json

import jsonschema_rs
import pytest

from app.api.examples import EXAMPLES_FILE
from tests.support.service import ok


@pytest.fixture(scope="module")
def document(idle_api):
    return ok(idle_api.get("/openapi.json"))


def operations(document):
    return {(method, path): each for path, methods in document["paths"].items() for method, each in methods.items()}


def has_example(message):
    return any("example" in media for media in message["content"].values())


def test_every_route_was_recorded_and_no_other(document):
    recorded = {(call["method"], call["path"]) for call in json.loads(EXAMPLES_FILE.read_bytes())}
    assert recorded == set(operations(document))


def test_every_route_shows_a_call_and_its_answer(document):
    for route, operation in operations(document).items():
        answers = [answer for status, answer in operation["responses"].items() if status.startswith("2")]
        assert any("content" not in answer or has_example(answer) for answer in answers), route
        assert "requestBody" not in operation or has_example(operation["requestBody"]), route
        assert all("example" in each for each in operation.get("parameters", []) if each["required"]), route


def test_every_example_matches_its_schema(document):
    faults, checked = [], 0
    for route, operation in operations(document).items():
        messages = [operation.get("requestBody", {}), *operation["responses"].values()]
        media = [each for message in messages for each in message.get("content", {}).values()]
        for holder in (*operation.get("parameters", []), *media):
            if "example" in holder and "schema" in holder:
                schema = {**holder["schema"], "components": document["components"]}
                validator = jsonschema_rs.Draft202012Validator(schema, validate_formats=True)
                faults += [(route, error.message) for error in validator.iter_errors(holder["example"])]
                checked += 1
    assert faults == []
    assert checked > len(operations(document))
