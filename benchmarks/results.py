"""The JSON files of a run: one for each suite, with the machine and versions that it came from."""

import json
import os
import platform
import re
import subprocess
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import psutil

from benchmarks.cases import ROOT, Json

DEFAULT_FOLDER = Path(__file__).with_name("results")
_FOLDERS_OF_A_PATH = re.compile(r"(?<![\w.])/(?:[^\s/'\"]+/)+")


def environment() -> Json:
    versions = {"Python": platform.python_version()}
    for package in ("repairsat", "python-sat", "duckdb", "numpy", "clingo", "highspy", "pyspark"):
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "memory_bytes": psutil.virtual_memory().total,
        "system": platform.system(),
        "versions": versions,
        "commit": _commit(),
    }


def save(folder: Path, suite: str, results: Json) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    text = json.dumps(results, indent=1, default=float)
    (folder / f"{suite}.json").write_text(_FOLDERS_OF_A_PATH.sub("", text) + "\n")  # messages may name files


def load(folder: Path) -> dict[str, Json]:
    return {path.stem: json.loads(path.read_text()) for path in sorted(folder.glob("*.json"))}


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.machine()


def _commit() -> str:
    describe = ["git", "describe", "--always", "--dirty"]
    try:
        return subprocess.run(describe, cwd=ROOT, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
