"""A PostgreSQL server of the tests' own, on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from helpers import required

PASSWORD = "s3cret@word"


class Postgres:
    def __init__(self):
        installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        self._programs = Path(required("initdb", *map(str, installed))).resolve().parent
        self._folder = Path(tempfile.mkdtemp(prefix="postgres-"))
        # The server refuses to run as root.
        self._user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._folder, self._user)
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.address = f"postgresql://agency:{PASSWORD.replace('@', '%40')}@127.0.0.1:{self.port}/postgres"
        (self._folder / "password").write_text(PASSWORD)
        self._run(
            "initdb", "-D", "data", "-U", "agency", "--pwfile=password", "-A", "scram-sha-256", "-N", "-E", "UTF8"
        )

    def _run(self, program, *arguments, **more):
        command = [self._programs / program, *arguments]
        return subprocess.run(command, cwd=self._folder, user=self._user, capture_output=True, check=True, **more)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -c fsync=off -c TimeZone=Asia/Jakarta -c DateStyle=German"
        self._run("pg_ctl", "-D", "data", "-l", "log", "-o", options, "-w", "start")

    def stop(self):
        self._run("pg_ctl", "-D", "data", "-m", "fast", "-w", "stop")

    def remove(self):
        self.stop()
        shutil.rmtree(self._folder)

    def execute(self, sql):
        return self._run("psql", self.address, "-XAtq", "-v", "ON_ERROR_STOP=1", input=sql.encode()).stdout.decode()
