"""A PostgreSQL server for one run of the benchmarks or the tests."""

import glob
import itertools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any, Self

import psycopg

PASSWORD = "s3cret-word"
INITDB = "/usr/lib/postgresql/*/bin/initdb"  # where Debian puts it


class ScratchServer:
    """It listens only on a socket in its private folder, and goes with that folder at the end of a `with` block."""

    def __init__(self) -> None:
        found = shutil.which("initdb") or max(glob.glob(INITDB), default=None)
        if not found:
            raise FileNotFoundError("This starts a PostgreSQL server. Install it: apt-get install postgresql")
        self.programs, self.folder = Path(found).resolve().parent, Path(tempfile.mkdtemp(prefix="repairsat-pg-"))
        self._user = "postgres" if os.geteuid() == 0 else None  # the server refuses to run as root
        self._numbers = itertools.count()

    def __enter__(self) -> Self:
        (self.folder / "password").write_text(PASSWORD)
        if self._user:
            shutil.chown(self.folder, self._user)
            shutil.chown(self.folder / "password", self._user)
        settings = f"-c listen_addresses='' -c unix_socket_directories={self.folder} -c fsync=off"
        try:
            self._run(
                "initdb", "-U", "tester", "--pwfile=password", "-A", "password", "-E", "UTF8", "--no-locale", "-N"
            )
            self._run("pg_ctl", "-w", "-l", "log", "-o", settings, "start")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if (self.folder / "data" / "postmaster.pid").exists():
            self._run("pg_ctl", "-m", "immediate", "stop")
        shutil.rmtree(self.folder)

    def url(self, database: str, password: str = PASSWORD) -> str:
        return f"postgresql://tester:{password}@/{database}?host={self.folder}&port=5432"

    def create(self, sql: str) -> str:
        """The URL of a new database, in which `sql` has run."""
        name = f"db{next(self._numbers)}"
        self.execute(self.url("postgres"), f"CREATE DATABASE {name}")
        self.execute(self.url(name), sql)
        return self.url(name)

    @staticmethod
    def execute(url: str, sql: str) -> list[Any]:
        with psycopg.connect(url, autocommit=True) as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else []

    def _run(self, program: str, *arguments: str) -> None:
        command = [str(self.programs / program), "-D", "data", *arguments]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
        subprocess.run(command, cwd=self.folder, user=self._user, env=environment, check=True, capture_output=True)
