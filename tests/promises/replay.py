"""Run commands and Python snippets with whichever repairsat is first on the path: replay.py JOBS.json RESULTS.json

Each job names a folder and its steps, which run there in order. This file imports nothing of the tests, so that it can
drive the last release.
"""

import contextlib
import io
import json
import os
import sys
from pathlib import Path

from repairsat.cli import main


def run_step(step):
    """The exit status and the output. A snippet that raises has the status 1, with the error for its output."""
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        if isinstance(step, list):
            status = main(step)
        else:
            try:
                status = exec(step, {}) or 0
            except Exception as error:
                return 1, repr(error)
    return status, out.buffer.getvalue().decode() or err.buffer.getvalue().decode() * (status > 1)


def run_jobs(jobs):
    results = {}
    for folder, steps in jobs.items():
        with contextlib.chdir(folder):
            results[os.path.basename(folder)] = list(map(run_step, steps))
    return results


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(json.dumps(run_jobs(json.loads(Path(sys.argv[1]).read_text()))))
