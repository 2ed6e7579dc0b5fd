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
    driver_bytes: int  # the peak of the command and its own children: Spark's driver is one, its executors are not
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
                env={**os.environ, "TMPDIR": scratch, "SPARK_LOCAL_DIRS": scratch, "SPARK_LOCAL_IP": "127.0.0.1"},
                start_new_session=True,
            )
        try:
            sampled_peak, driver_peak = _watch(meter, limit)
            finished = meter.returncode is not None
        finally:
            with suppress(ProcessLookupError):
                os.killpg(meter.pid, signal.SIGKILL)
            meter.wait()
        if not finished:
            return Run(limit, sampled_peak, driver_peak, None)
        seconds, peak, status = reading.read_text().split()
        printed = (path.read_text(encoding="utf-8", errors="replace") for path in (stdout, stderr))
        return Run(float(seconds), max(int(peak), sampled_peak), driver_peak, int(status), *printed)


def _watch(meter: subprocess.Popen[bytes], limit: float) -> tuple[int, int]:
    """Wait for the end or the limit. Returns the most memory seen in all the command's processes, and in its driver."""
    deadline, peak, driver_peak = time.monotonic() + limit, 0, 0
    while (left := deadline - time.monotonic()) > 0:
        with suppress(subprocess.TimeoutExpired):
            meter.wait(min(left, SAMPLE_SECONDS))
            break
        with suppress(psutil.Error):
            processes = psutil.Process(meter.pid).children(recursive=True)
            command = {each.pid for each in processes if each.ppid() == meter.pid}
            driver = [each for each in processes if each.pid in command or each.ppid() in command]
            peak, driver_peak = max(peak, _resident(processes)), max(driver_peak, _resident(driver))
    return peak, driver_peak


def _resident(processes: Sequence[psutil.Process]) -> int:
    return sum(each.memory_info().rss for each in processes)
