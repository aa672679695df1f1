"""Reading an upload without putting the API or a worker at risk.

A large file would hold the interpreter for seconds and leave its memory behind, and a damaged binary one can crash
the library that opens it. Those are read by a child process: this module, run as a program.
"""

import json
import logging
import os
import resource
import subprocess
import sys
from contextlib import suppress
from dataclasses import asdict, astuple
from typing import Any, cast

import numpy as np
from pydantic import TypeAdapter

from app.blotter.drafts import Drafts, read_drafts
from app.errors import ApiWarning, Json, RefusalError
from app.market.reading import read_table
from app.market.reading.vocabulary import TableName
from app.prices.history import Reading, ReadOptions
from app.prices.reader import is_plain_text, read_prices
from app.processes import ONE_BLAS_THREAD, module_command
from app.store import artefacts
from app.store.history_arrays import history_from, history_tensors

log = logging.getLogger(__name__)

_PRICES, _BLOTTER = "prices", "blotter"
_INLINE_BYTES, _INLINE_TABLE_BYTES = 1 << 20, 1 << 16
_CHILD_SECONDS = 120
_CHILD_BYTES = 2 << 30
# Arrow's own allocator reserves memory that it never uses, which would count against the limit.
_CHILD_ENVIRONMENT = {"ARROW_DEFAULT_MEMORY_POOL": "system", **ONE_BLAS_THREAD}


def read_upload(body: bytes, options: ReadOptions) -> Reading:
    if len(body) <= _INLINE_BYTES and is_plain_text(body):
        return read_prices(body, options)
    tensors, header = _in_child(_PRICES, body, options, "its dates and closes")
    warnings = [ApiWarning(code, message, tuple(dates), extra) for code, message, dates, extra in header["warnings"]]
    return Reading(history_from(tensors), header["read_as"], warnings, header["steps_per_year"], header["has_factor"])


def read_market_table(name: TableName, body: bytes, options: ReadOptions) -> Json:
    if len(body) <= _INLINE_TABLE_BYTES and is_plain_text(body):
        return read_table(name, body, options)
    table: Json = _in_child(name, body, options, "the table")[1]["table"]
    return table


def read_blotter(body: bytes, options: ReadOptions) -> Drafts:
    if len(body) <= _INLINE_TABLE_BYTES and is_plain_text(body):
        return read_drafts(body, options)
    return TypeAdapter(Drafts).validate_python(_in_child(_BLOTTER, body, options, "the trades")[1]["drafts"])


def _in_child(name: str, body: bytes, options: ReadOptions, needed: str) -> tuple[dict[str, Any], Json]:
    command = module_command(__name__, json.dumps(asdict(options)), name)
    environment = os.environ | _CHILD_ENVIRONMENT
    try:
        child = subprocess.run(
            command, input=body, capture_output=True, timeout=_CHILD_SECONDS, check=True, env=environment
        )
    except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as failure:
        log.warning("reading a file failed: %s", (failure.stderr or b"").decode(errors="replace")[-2000:])
        detail = f"The file is damaged, or too demanding to read. Save {needed} as CSV, and send that."
        raise RefusalError("unreadable_file", detail) from None
    tensors, header = artefacts.unpack(child.stdout)
    if "refusal" in header:
        raise RefusalError(*header["refusal"])
    return tensors, header


def _answer(name: str, body: bytes, options: ReadOptions) -> bytes:
    nothing = {"none": np.zeros(1)}
    try:
        if name == _BLOTTER:
            return artefacts.pack(nothing, {"drafts": asdict(read_drafts(body, options))})
        if name != _PRICES:
            return artefacts.pack(nothing, {"table": read_table(cast(TableName, name), body, options)})
        reading = read_prices(body, options)
    except RefusalError as refusal:
        return artefacts.pack(nothing, {"refusal": refusal.args})
    warnings = [astuple(warning) for warning in reading.warnings]
    header = {"read_as": reading.read_as, "warnings": warnings, "steps_per_year": reading.steps_per_year}
    return artefacts.pack(history_tensors(reading.history), {**header, "has_factor": reading.has_factor})


if __name__ == "__main__":
    os.nice(5)
    # Declared sizes are checked first, but a workbook can repeat one huge string in a million cells.
    with suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_DATA, (_CHILD_BYTES, _CHILD_BYTES))
    sys.stdout.buffer.write(_answer(sys.argv[2], sys.stdin.buffer.read(), ReadOptions(**json.loads(sys.argv[1]))))
