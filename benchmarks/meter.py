"""Run a command and write its seconds, peak memory and exit status: meter.py OUT CAP COMMAND...

This is a process of its own because a child's peak memory starts at its parent's, and the harness grows large.
"""

import os
import resource
import sys
import time

if __name__ == "__main__":
    out, cap, *command = sys.argv[1:]
    if int(cap):
        resource.setrlimit(resource.RLIMIT_AS, (int(cap), int(cap)))
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    seconds = time.perf_counter() - start
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    with open(out, "w") as file:
        print(seconds, peak, os.waitstatus_to_exitcode(status), file=file)
