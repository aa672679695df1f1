"""A throwaway PostgreSQL cluster on loopback, from the programs of Debian's `postgresql` package."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg

from tests.support.service import eventually, free_port


def _programs():
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    assert found[0], "PostgreSQL's initdb is missing: apt-get install postgresql"
    return Path(found[0]).parent


class Cluster:
    """Databases belong to an ordinary user with a password, and sort as English does, like a real server's."""

    def __init__(self, durable=False):
        self.durable = durable
        self.port, self.password, self.running = free_port(), secrets.token_hex(12), False
        # PostgreSQL refuses to run as root, and its own user cannot enter pytest's folders.
        self.user = "postgres" if os.geteuid() == 0 else None
        self.folder = Path(tempfile.mkdtemp(prefix="kernelquote-postgres-"))

    def __enter__(self):
        if self.user:
            shutil.chown(self.folder, self.user)
        access = "--username=admin", "--auth-local=trust", "--auth-host=scram-sha-256"
        locale = "--encoding=UTF8", "--locale=C", "--locale-provider=icu", "--icu-locale=en"
        self._run("initdb", "--no-sync", *access, *locale)
        self.start()
        self.execute(f"CREATE ROLE desk LOGIN PASSWORD '{self.password}'")
        return self

    def __exit__(self, *_):
        if self.running:
            self.crash()
        shutil.rmtree(self.folder)

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k {self.folder} -c fsync={self.durable}"
        self._run("pg_ctl", "start", "--wait", "--log", self.folder / "log", "--options", options)
        self.running = True

    def crash(self):
        """No checkpoint and no goodbye to its clients."""
        self._run("pg_ctl", "stop", "--mode=immediate")
        self.running = False

    def execute(self, statement):
        admin = {"host": str(self.folder), "port": self.port, "user": "admin", "dbname": "postgres"}
        with psycopg.connect(**admin, autocommit=True) as connection:
            connection.execute(statement)

    def new_database_url(self, options=""):
        name = f"desk_{uuid.uuid4().hex[:12]}"
        self.execute(f"CREATE DATABASE {name} OWNER desk {options}")
        return f"postgresql://desk:{self.password}@127.0.0.1:{self.port}/{name}"

    def new_tablespace(self, folder):
        if self.user:
            shutil.chown(folder, self.user)
        self.execute(f"CREATE TABLESPACE {folder.name} LOCATION '{folder}'")
        return folder.name

    def _run(self, program, *arguments):
        command = [_programs() / program, "--pgdata", self.folder / "data", *arguments]
        done = subprocess.run(command, user=self.user, cwd=self.folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


@contextmanager
def pgbouncer(cluster, url, mode):
    """Gives the URL of the same database behind a PgBouncer whose settings are otherwise its defaults."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    assert program, "PgBouncer is missing: apt-get install pgbouncer"
    port, name = free_port(), url.rpartition("/")[2]
    users, settings = cluster.folder / "users.txt", cluster.folder / f"{name}.ini"
    users.write_text(f'"desk" "{cluster.password}"\n')
    settings.write_text(
        f"[databases]\n{name} = host=127.0.0.1 port={cluster.port}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\npool_mode = {mode}\n"
        f"auth_type = scram-sha-256\nauth_file = {users}\n"
        # Hands each transaction another server session, so that whatever relies on keeping one fails.
        "server_round_robin = 1\n"
    )

    def listens():
        assert process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen([program, "--quiet", settings], user=cluster.user, cwd=cluster.folder) as process:
        try:
            eventually(listens)
            yield url.replace(f":{cluster.port}/", f":{port}/")
        finally:
            process.kill()
