import gc
import json
import shutil
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import pytest

from repairsat.cli import main

ROOT = Path(__file__).parent.parent

# By default Python looks for cycles after every 700 new objects, and now and then scans every imported module for them.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()  # the modules and the tests stay to the end, so no later scan need visit them


@pytest.fixture
def shared():
    """The folder of public data and conformance cases that may lie beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("../shared is not present")
    return folder


@pytest.fixture
def shop(tmp_path, monkeypatch):
    """A copy of the shop in ./shop of a new working directory."""
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copytree(ROOT / "encodings" / "shop", "shop"))


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_float=Decimal)


@pytest.fixture
def command(capsys):
    """Runs the command in this process."""

    def run(*arguments):
        return Run(main(list(map(str, arguments))), *capsys.readouterr())

    return run
