"""Reusing freed memory, in a process that is the command's own.

The C library gives each large array back to the system when it is freed, and the next one must then be faulted in
page by page. That took a tenth of a run on a million rows, which makes and frees such arrays by the hundred.
"""

import os
from contextlib import suppress

# The parameters of glibc's mallopt, from malloc.h.
_TRIM_THRESHOLD, _TOP_PAD, _MMAP_MAX = -1, -2, -4


def keep_freed_memory() -> None:
    """Only with glibc. It cannot be undone, so it is not for a program that calls the library."""
    with suppress(AttributeError, ImportError, OSError, ValueError):
        if os.confstr("CS_GNU_LIBC_VERSION"):
            import ctypes

            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_MMAP_MAX, 0)  # large arrays come from the heap too
            mallopt(_TRIM_THRESHOLD, 2**30)
            mallopt(_TOP_PAD, 2**24)
