"""Reading and writing data. Each format's library is imported only when a file needs it."""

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
