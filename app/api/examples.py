"""Real calls and their answers, for the OpenAPI document.

`python -m tests.support.capture_examples` records them from a running service.
"""

import json
from functools import cache
from pathlib import Path

from app.errors import Json

EXAMPLES_FILE = Path(__file__).with_name("examples.json")


def add_examples(document: Json) -> None:
    """Gives each operation the parameters and body of its first recorded call, and every recorded answer."""
    for call in reversed(_calls()):
        operation = document["paths"].get(call["path"], {}).get(call["method"])
        if operation is None:
            continue
        if answer := call["answer"]:
            status = str(call["status"])
            responses = operation["responses"]
            _put(responses.get(status) or responses[f"{status[0]}XX"], answer)
        if call["status"] < 400:
            _add_request(operation, call)


def _add_request(operation: Json, call: Json) -> None:
    for parameter in operation.get("parameters", []):
        parameter.pop("example", None)
        if parameter["name"] in call["parameters"]:
            parameter["example"] = call["parameters"][parameter["name"]]
    if call["body"]:
        _put(operation["requestBody"], call["body"])


def _put(message: Json, example: Json) -> None:
    message["content"][example["media_type"]]["example"] = example["value"]


@cache
def _calls() -> list[Json]:
    calls: list[Json] = json.loads(EXAMPLES_FILE.read_bytes())
    return calls
