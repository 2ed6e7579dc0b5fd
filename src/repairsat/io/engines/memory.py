"""How much memory tables take once they are loaded, and how much there is."""

import os
from contextlib import suppress
from pathlib import Path

from repairsat.errors import LimitError

# They fit the peak memory of a repair under a key, a foreign key and a check.
_BYTES_FOR_A_ROW, _BYTES_FOR_A_CELL = 180, 25
_CAPS_OF_CONTAINERS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def bytes_for(rows: int, columns: int) -> int:
    return rows * (_BYTES_FOR_A_ROW + _BYTES_FOR_A_CELL * columns)


def machine_bytes() -> int:
    """As much as there is, where the system does not say."""
    caps = [2**62]
    with suppress(AttributeError, ValueError, OSError):
        caps.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CAPS_OF_CONTAINERS:
        with suppress(OSError, ValueError):
            caps.append(int(Path(path).read_text()))
    return min(caps)


def shown(size: int) -> str:
    unit, name = next(each for each in ((10**9, "GB"), (10**6, "MB"), (10**3, "kB"), (1, "bytes")) if size >= each[0])
    return f"{size / unit:,.{int(size < 10 * unit and unit > 1)}f} {name}"


def require_room(size: int, cause: str, remedy: str) -> None:
    if size > (room := machine_bytes()):
        raise LimitError(f"{cause} That takes about {shown(size)}, and this machine has {shown(room)}. {remedy}")
