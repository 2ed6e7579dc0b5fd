import itertools
import subprocess

import duckdb
import psycopg
import pytest

from benchmarks.postgres import INITDB, ScratchServer
from tests.io.helpers import duckdb_run, sqlite_file, sqlite_rows
from tests.programs import program


class Server(ScratchServer):
    @staticmethod
    def copy_from_sqlite(path, url):
        """The tables with their rows, primary keys and foreign keys."""
        references = []
        with psycopg.connect(url) as connection:
            for (table,) in sqlite_rows(path, "SELECT name FROM sqlite_master WHERE type = 'table'"):
                columns = sqlite_rows(path, f"SELECT name, type, pk FROM pragma_table_info('{table}')")
                typed = ", ".join(f'"{name}" {kind}' for name, kind, _ in columns)
                typed = typed.replace("NVARCHAR", "VARCHAR").replace("DATETIME", "TIMESTAMP")
                key = ", ".join(f'"{name}"' for name, _, place in columns if place)
                connection.execute(f'CREATE TABLE "{table}" ({typed}, PRIMARY KEY ({key}))')
                with connection.cursor().copy(f'COPY "{table}" FROM STDIN') as copy:
                    for row in sqlite_rows(path, f'SELECT * FROM "{table}"'):
                        copy.write_row(row)
                references += [
                    f'ALTER TABLE "{table}" ADD FOREIGN KEY ("{column}") REFERENCES "{parent}"'
                    for _, _, parent, column, *_ in sqlite_rows(path, f'PRAGMA foreign_key_list("{table}")')
                ]
            connection.execute(";".join(references))

    def psql(self, url, script):
        """As a user would run it, with no ON_ERROR_STOP. Returns the errors."""
        command = [self.programs / "psql", "-X", "-q", url]
        return subprocess.run(command, input=script, capture_output=True, encoding="utf-8", check=True).stderr


@pytest.fixture(scope="session")
def postgres():
    program("postgresql", "initdb", INITDB)
    with Server() as server:
        yield server


def in_sqlite_shell(path, script):
    """As a user would run it, with no -bail. Returns the errors."""
    return subprocess.run([program("sqlite3"), path], input=script, capture_output=True, encoding="utf-8").stderr


@pytest.fixture
def sqlite_shell():
    return in_sqlite_shell


class Store:
    """One database of any of the three kinds, with the client that its users would run a script in."""

    def __init__(self, kind, folder, server=None):
        self.kind, self.folder, self.server, self.location = kind, folder, server, None
        self._numbers = itertools.count()

    def create(self, sql):
        if self.kind == "postgres":
            self.location = self.server.create(sql)
        else:
            self.location = self.folder / f"db{next(self._numbers)}.{self.kind}"
            (sqlite_file if self.kind == "sqlite" else duckdb_run)(self.location, sql)
        return self.location

    def run(self, script):
        """Goes on after an error, as the shells do. Returns the errors."""
        if self.kind == "postgres":
            return self.server.psql(self.location, script)
        if self.kind == "sqlite":
            return in_sqlite_shell(self.location, f"PRAGMA foreign_keys = ON;\n{script}")
        errors = ""
        with duckdb.connect(self.location) as connection:
            for statement in connection.extract_statements(script):
                try:
                    connection.execute(statement.query).fetchall()
                except duckdb.Error as error:
                    errors += str(error)
        return errors

    def rows(self, table):
        """As the database's own driver reads them."""
        ask = {"postgres": Server.execute, "sqlite": sqlite_rows, "duckdb": duckdb_run}[self.kind]
        return ask(self.location, f"SELECT * FROM {table} ORDER BY 1")


@pytest.fixture(params=["sqlite", "duckdb", "postgres"])
def store(request, tmp_path):
    return Store(request.param, tmp_path, request.getfixturevalue("postgres") if request.param == "postgres" else None)
