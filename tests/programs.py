"""The programs that some tests start."""

import glob
import os
import shutil

import pytest


def program(package, *names):
    """The path of the first of these commands or patterns. Without one the test is left out, or in CI it fails."""
    for name in names or [package]:
        if found := shutil.which(name) or max(glob.glob(name) if "/" in name else [], default=None):
            return found
    leave_out = pytest.fail if os.environ.get("REPAIRSAT_EVERY_TEST") else pytest.skip
    return leave_out(f"This test needs {package}. On Debian: apt-get install {package}")
