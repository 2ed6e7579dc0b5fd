"""The programs that some tests start."""

import glob
import os
import shutil

import pytest


def leave_out(reason):
    """In CI no test may be left out."""
    (pytest.fail if os.environ.get("REPAIRSAT_EVERY_TEST") else pytest.skip)(reason)


def program(package, *names):
    """The path of the first of these commands or patterns. Without one, the test is left out."""
    for name in names or [package]:
        if found := shutil.which(name) or max(glob.glob(name) if "/" in name else [], default=None):
            return found
    return leave_out(f"This test needs {package}. On Debian: apt-get install {package}")
