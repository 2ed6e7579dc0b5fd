"""The last release, taken from git, so that today's code can be run beside it."""

import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Sequence
from compileall import compile_dir
from pathlib import Path

from benchmarks.cases import ROOT, MissingDataError, Peer
from benchmarks.folders import DEFAULT_CACHE

COMMIT, NAME = "0c02306", "Release 0.1"
# Status 1 is the answer "no", such as "there is no repair", and the harness would take it for a peer's failure.
_START = """
import runpy, sys
sys.path.insert(0, sys.argv.pop(1))
try:
    runpy.run_module("repairsat", run_name="__main__")
except SystemExit as ended:
    sys.exit(0 if ended.code == 1 else ended.code)
"""


def checkout(cache: Path = DEFAULT_CACHE) -> Path:
    """A folder with the release's files."""
    folder = cache / f"release-{COMMIT}"
    if not folder.exists():
        try:
            archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            raise MissingDataError(f"the commit {COMMIT} is not in this clone's history") from None
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as aside, tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(Path(aside, "files"), filter="data")
            compile_dir(Path(aside, "files", "src"), quiet=1)
            Path(aside, "files").rename(folder)
    return folder


def released(arguments: Sequence[str]) -> Peer:
    """The release on the same command. Only its time is compared, since tied repairs may differ."""
    start = [sys.executable, "-c", _START, str(checkout() / "src")]
    return Peer(
        NAME, lambda folder: [*start, *(each.replace("{folder}", str(folder)) for each in arguments)], lambda _: {}
    )
