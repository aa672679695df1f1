import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.service import Service, ok

ROOT = Path(__file__).parents[2]


def run(*command, cwd=None):
    subprocess.run([str(part) for part in command], cwd=cwd, check=True)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A git repository of what a build needs."""
    folder = tmp_path_factory.mktemp("source")
    for name in ("app", "models", "migrations"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    run("git", "init", "-q", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-qm", "Source", cwd=folder)
    return folder


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_installed_command_runs_outside_the_checkout(source, tmp_path, origin):
    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    # The dependencies are lent by path, which does not bring the checkout's editable install with them.
    (next(home.glob("lib/*/site-packages")) / "lent.pth").write_text(sysconfig.get_path("purelib"))
    target = f"git+{source.as_uri()}"
    if origin == "wheel":
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=source)
        target = next(tmp_path.glob("*.whl"))
    offline = "--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed"
    run(home / "bin/python", "-m", "pip", "install", "-q", *offline, target)

    with Service(
        tmp_path / "desk", (home / "bin/kernelquote", "serve"), demo=True, worker=origin == "wheel"
    ) as service:
        assert ok(service.api.get("/v1/underlyings/EURUSD"))["history"]["rows"] > 2500
        example = service.api.get("/v1/blotters/example").content
        assert all("payoff" in trade for trade in ok(service.api.post("/v1/blotters", content=example))["trades"])
        assert "<html" in service.api.get("/").text
        if origin == "wheel":
            assert service.api.quote("EURUSD")["price"] > 0


def test_the_pins_meet_the_declared_ranges():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = {}
    for file, requirements in (
        ("requirements.txt", project["dependencies"]),
        ("requirements-dev.txt", project["optional-dependencies"]["dev"]),
    ):
        pins |= dict(line.split("==") for line in (ROOT / file).read_text().splitlines() if "==" in line)
        for requirement in map(Requirement, requirements):
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier
