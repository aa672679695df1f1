"""Writes the OpenAPI document's schemas as TypeScript, so that `make lint` checks the page against the real API."""

import json
import sys
from pathlib import Path

from fastapi.openapi.utils import get_openapi

from app.api.routes import ROUTERS

_SCALARS = {"string": "string", "number": "number", "integer": "number", "boolean": "boolean", "null": "null"}


def typescript(schema):
    match schema:
        case {"$ref": reference}:
            return _name(reference.rpartition("/")[2])
        case {"const": value}:
            return json.dumps(value)
        case {"enum": values}:
            return " | ".join(map(json.dumps, values))
        case {"anyOf": options} | {"oneOf": options}:
            return " | ".join(map(typescript, options))
        case {"prefixItems": items}:
            return f"[{', '.join(map(typescript, items))}]"
        case {"items": item}:
            return f"Array<{typescript(item)}>"
        case {"properties": fields}:
            marks = {name: "" if name in schema.get("required", ()) else "?" for name in fields}
            return "{" + "; ".join(f'"{name}"{marks[name]}: {typescript(fields[name])}' for name in fields) + "}"
        case {"additionalProperties": value}:
            return f"Record<string, {typescript(value)}>"
        case {"type": name} if name in _SCALARS:
            return _SCALARS[name]
    return "unknown"


def _name(title):
    return title.replace("-", "_")


def main(target):
    routes = [route for router in ROUTERS for route in router.routes]
    schemas = get_openapi(title="kernelquote", version="0", routes=routes)["components"]["schemas"]
    types = "".join(f"  type {_name(title)} = {typescript(schema)};\n" for title, schema in schemas.items())
    target.parent.mkdir(exist_ok=True)
    target.write_text(f"declare namespace api {{\n{types}}}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
