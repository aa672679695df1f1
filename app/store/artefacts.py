"""Arrays and a JSON header as safetensors bytes, with a format version and a checksum."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from safetensors.numpy import load, save

from app.errors import Json, RefusalError

FORMAT = 2
"""The newest that this release reads. Format 2 adds a history's bars, which an older process would drop unawares."""
Tensors = dict[str, NDArray[Any]]


def pack(tensors: Mapping[str, NDArray[Any]], header: Json, version: int = 1) -> bytes:
    """`version` is the oldest format that holds all of it."""
    # safetensors writes an array's buffer as it lies, whatever its strides.
    contiguous = {name: np.asarray(array, order="C") for name, array in tensors.items()}
    return bytes(save(contiguous, metadata={"kernelquote": json.dumps({"format": version, "header": header})}))


def unpack(blob: bytes) -> tuple[Tensors, Json]:
    length = int.from_bytes(blob[:8], "little")
    envelope = json.loads(json.loads(blob[8 : 8 + length])["__metadata__"]["kernelquote"])
    if envelope["format"] > FORMAT:
        detail = f"This was stored in format {envelope['format']} by a newer kernelquote. Upgrade this process."
        raise RefusalError("newer_format", detail, 409)
    return load(blob), envelope["header"]


def checksum(blob: bytes) -> str:
    return hashlib.sha256(blob).hexdigest()


def verified(blob: bytes, expected: str, what: str, cure: str) -> tuple[Tensors, Json]:
    if checksum(blob) != expected:
        raise RefusalError("damaged", f"{what} is damaged: it fails its checksum, and will not be used. {cure}", 409)
    return unpack(blob)


def fingerprint(value: Any) -> str:
    """A short name for a JSON value, whatever the order of its keys."""
    return checksum(json.dumps(value, sort_keys=True).encode())[:32]
