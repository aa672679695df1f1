import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
WEB = ("fastapi", "starlette", "uvicorn", "httpx", "app.api", "app.cli")
STORAGE = ("sqlalchemy", "alembic", "psycopg", "dbos")
ABOVE_QUOTES = ("app.portfolio", "app.blotter", "app.jobs", "app.intake")
FORBIDDEN = {
    "models": (*WEB, *STORAGE, "app", "migrations"),
    "app/prices": (*WEB, *STORAGE, "app.calendars", "app.market", "app.store", "app.quoting", *ABOVE_QUOTES),
    "app/prices/dates": ("app.prices.formats", "app.prices.columns", "app.prices.quality"),
    "app/prices/formats": ("app.prices.columns", "app.prices.quality"),
    "app/prices/columns": ("app.prices.formats", "app.prices.quality"),
    "app/prices/quality": ("app.prices.formats", "app.prices.columns"),
    "app/calendars": (*WEB, *STORAGE, "torch", "app.store", "app.quoting", *ABOVE_QUOTES),
    "app/market": (*WEB, *STORAGE, "torch", "app.store", "app.quoting", *ABOVE_QUOTES),
    "app/store": (*WEB, "dbos", "app.quoting", *ABOVE_QUOTES),
    "app/quoting": (*WEB, "dbos", "torch", *ABOVE_QUOTES),
    "app/portfolio": (*WEB, "dbos", "torch", "app.jobs", "app.intake"),
    "app/jobs": (*WEB, "app.intake"),
    "app/jobs/handlers": ("dbos", "app.jobs.queue"),
    "app/intake": WEB,
    "app/blotter": (*WEB, "dbos", "torch", "app.jobs", "app.intake"),
    "app": ("pickle",),
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports_point_one_way(folder):
    found = {(path.name, name) for path in (ROOT / folder).rglob("*.py") for name in imports(path)}
    assert found
    banned = tuple(f"{name}." for name in FORBIDDEN[folder])
    assert not {(file, name) for file, name in found if f"{name}.".startswith(banned)}


def test_the_api_starts_without_the_heavy_libraries():
    heavy = "{'torch', 'numba', 'pandas', 'pyarrow', 'dbos', 'alembic'}"
    program = f"import sys, app.api.server, app.api.hosting; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True, cwd=ROOT).strip() == "[]"
