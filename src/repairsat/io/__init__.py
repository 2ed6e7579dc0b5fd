"""Reading and writing data. To start fast, a module is imported only when a run needs it, and so is each library."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from repairsat.io.loading import load
    from repairsat.io.output.marked import Marked, check_removed, write_marked, write_removed
    from repairsat.io.output.writing import check_file, check_output, check_rows, write_database, write_rows, write_text
    from repairsat.io.script import repair_script
    from repairsat.io.urls import without_password

__all__ = [
    "Marked",
    "check_file",
    "check_output",
    "check_removed",
    "check_rows",
    "load",
    "repair_script",
    "without_password",
    "write_database",
    "write_marked",
    "write_removed",
    "write_rows",
    "write_text",
]

_MODULES = {
    "loading": ["load"],
    "output.marked": ["Marked", "check_removed", "write_marked", "write_removed"],
    "output.writing": ["check_file", "check_output", "check_rows", "write_database", "write_rows", "write_text"],
    "script": ["repair_script"],
    "urls": ["without_password"],
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
