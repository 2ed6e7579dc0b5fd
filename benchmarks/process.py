"""Time one whole process under a time limit."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

METER = Path(__file__).with_name("meter.py")
SAMPLE_SECONDS = 0.1


@dataclass(frozen=True)
class Run:
    seconds: float  # the limit, after a time-out
    peak_bytes: int
    exit_status: int | None  # None after a time-out
    stdout: str = ""
    stderr: str = ""


def run_process(command: Sequence[str], limit: float, address_space: int | None = None) -> Run:
    """Run in an empty folder that also takes the temporary files, so that a killed process leaves nothing behind."""
    with tempfile.TemporaryDirectory(prefix="repairsat-run-") as scratch:
        reading, stdout, stderr = (Path(scratch, name) for name in ("reading", "stdout", "stderr"))
        with stdout.open("wb") as out, stderr.open("wb") as err:
            meter = subprocess.Popen(
                [sys.executable, "-I", "-S", METER, reading, str(address_space or 0), *command],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                cwd=scratch,
                env={**os.environ, "TMPDIR": scratch},
                start_new_session=True,
            )
        try:
            sampled_peak = _watch(meter, limit)
            finished = meter.returncode is not None
        finally:
            with suppress(ProcessLookupError):
                os.killpg(meter.pid, signal.SIGKILL)
            meter.wait()
        if not finished:
            return Run(limit, sampled_peak, None)
        seconds, peak, status = reading.read_text().split()
        printed = (path.read_text(encoding="utf-8", errors="replace") for path in (stdout, stderr))
        return Run(float(seconds), max(int(peak), sampled_peak), int(status), *printed)


def _watch(meter: subprocess.Popen[bytes], limit: float) -> int:
    """Wait for the end or the limit. Returns the most memory seen in the command and its workers together."""
    deadline, peak = time.monotonic() + limit, 0
    while (left := deadline - time.monotonic()) > 0:
        with suppress(subprocess.TimeoutExpired):
            meter.wait(min(left, SAMPLE_SECONDS))
            break
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in psutil.Process(meter.pid).children(recursive=True)))
    return peak
