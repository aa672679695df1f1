"""The Dockerfile and the compose file without a Docker engine: linted, and their own commands run as processes."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml
from sqlalchemy import make_url

from app.settings import PREFIX, Settings
from tests.support.faults import BRISK, Worker, small_underlying
from tests.support.service import COMMAND, Service, environment, eventually, ok, refused

ROOT = Path(__file__).parents[2]
TOOLS = Path(sys.executable).parent


def instructions(name):
    text = re.sub(r"\\\n", " ", re.sub(r"(?m)^#.*\n", "", (ROOT / "Dockerfile").read_text()))
    return re.findall(rf"(?m)^{name} +(.*)$", text)


def image_settings():
    pairs = (pair.split("=") for pair in instructions("ENV")[-1].split())
    return {name.removeprefix(PREFIX).lower(): value for name, value in pairs if name.startswith(PREFIX)}


def compose_services():
    """As compose reads them with no variable set."""
    return yaml.safe_load(re.sub(r"\$\{\w+:-(.*?)}", r"\1", (ROOT / "docker-compose.yml").read_text()))["services"]


def generated_key(service):
    return {"Authorization": f"Bearer {re.search('API key: (.+)', service.log)[1]}"}


@pytest.mark.parametrize(
    "check", ["hadolint Dockerfile", "check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml"]
)
def test_the_files_pass_their_linters(check):
    tool, *arguments = check.split()
    done = subprocess.run([TOOLS / tool, *arguments], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_settings_that_are_written_down_are_the_real_ones():
    def named(*files):
        return set(re.findall(rf"{PREFIX}([A-Z_]+)", "".join((ROOT / file).read_text() for file in files)))

    real = {name.upper() for name in Settings.model_fields}
    assert named("Dockerfile", "docker-compose.yml", ".env.example") <= real
    assert named("docs/deployment.md") == real


def test_the_dockerfiles_steps_install_a_service_that_passes_its_health_check(tmp_path):
    source, home = tmp_path / "source", tmp_path / "home"
    source.mkdir()
    admitted = re.findall("(?m)^!(.*)$", (ROOT / ".dockerignore").read_text())
    for *names, target in (each.split() for each in instructions("COPY") if not each.startswith("--from")):
        for name in names:
            assert name in admitted
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / target)
    # To stay quick and offline, pip finds the pinned packages already there, lent by this environment.
    offline = {"PYTHONPATH": sysconfig.get_path("purelib"), "PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}
    path = os.pathsep.join([str(home / "bin"), str(TOOLS), os.environ["PATH"]])
    arguments = dict(argument.split("=") for argument in instructions("ARG"))
    for step in (each for each in instructions("RUN") if "pip install" in each):
        variables = os.environ | arguments | offline | {"PATH": path}
        subprocess.run(step.replace("/opt/kernelquote", str(home)), shell=True, cwd=source, env=variables, check=True)
    shutil.rmtree(source)
    (next(home.glob("lib/*/site-packages")) / "lent.pth").write_text(sysconfig.get_path("purelib"))

    command = home / "bin" / json.loads(instructions("ENTRYPOINT")[0])[-1], *json.loads(instructions("CMD")[0])
    settings = image_settings() | {"data_dir": tmp_path / "volume"}
    _, *probe = json.loads(instructions("HEALTHCHECK")[0].partition("CMD")[2])
    with Service(tmp_path, command, **settings, **BRISK) as service:

        def is_healthy():
            variables = environment(**service.settings)
            return subprocess.run([home / "bin/python3", *probe], env=variables, capture_output=True).returncode == 0

        assert is_healthy()
        refused(service.api.get("/v1/jobs"), 401, "missing_key")
        assert service.api.get("/v1/jobs", headers=generated_key(service)).is_success
        assert (tmp_path / "volume/kernelquote.sqlite").exists()
    assert not is_healthy()


@pytest.mark.postgres_only
def test_the_compose_files_commands_and_variables_make_a_working_desk(tmp_path, cluster, monkeypatch):
    services = compose_services()
    api, worker, database = services["api"], services["worker"], services["database"]["environment"]
    cluster.execute("CREATE ROLE {POSTGRES_USER} LOGIN PASSWORD '{POSTGRES_PASSWORD}'".format(**database))
    cluster.execute("CREATE DATABASE {POSTGRES_DB} OWNER {POSTGRES_USER}".format(**database))
    assert subprocess.run([*services["database"]["healthcheck"]["test"][1:], f"--port={cluster.port}"]).returncode == 0
    assert worker["environment"] == api["environment"]
    assert api["ports"] == [f"127.0.0.1:8000:{instructions('EXPOSE')[0]}"]

    settings = image_settings() | BRISK | {"data_dir": tmp_path / "volume"}
    for name, value in api["environment"].items():
        if name.startswith(PREFIX):
            settings[name.removeprefix(PREFIX).lower()] = value or ""
        else:
            monkeypatch.setenv(name, value)
    # Compose's network gives each service its name as an address. Here the cluster stands in for that one.
    url = make_url(settings["database_url"])
    assert url.host == "database"
    settings["database_url"] = url.set(host="127.0.0.1", port=cluster.port)

    with Service(tmp_path, (COMMAND, *api["command"]), **settings) as service, ExitStack() as stack:
        refused(service.api.get("/readyz"), 503, "no_worker")
        for _ in range(2):
            stack.enter_context(Worker(service, worker["command"]))
        eventually(lambda: service.api.get("/readyz").json()["workers"] == 2)
        service.api.headers.update(generated_key(service))
        symbol = small_underlying(service.api)
        ok(service.api.post(f"/v1/underlyings/{symbol}/models", json={"state": "constant"}))
        assert service.api.quote(symbol)["price"] > 0
        # The database is all that they share.
        assert not (tmp_path / "volume").exists()
