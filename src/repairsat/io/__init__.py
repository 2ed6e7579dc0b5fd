"""One reader and one writer for each format."""

from repairsat.io.loading import load

__all__ = ["load"]
