"""Where datasets are written: large ones in a cache outside the repository, the others for one run only."""

import hashlib
import tempfile
from pathlib import Path

from benchmarks.cases import Dataset

DEFAULT_CACHE = Path(tempfile.gettempdir(), "repairsat-benchmarks")


class Folders:
    def __init__(self, cache: Path, scratch: Path) -> None:
        self._cache = cache / _generators_digest()
        self._scratch = scratch

    def of(self, dataset: Dataset) -> Path:
        folder = ((self._cache if dataset.cached else self._scratch) / dataset.name).resolve()
        if not folder.exists():
            folder.parent.mkdir(parents=True, exist_ok=True)
            # Renamed when whole, so that an interrupted run leaves no half of a dataset in the cache.
            with tempfile.TemporaryDirectory(dir=folder.parent) as aside:
                unfinished = Path(aside, dataset.name)
                unfinished.mkdir()
                dataset.write(unfinished)
                unfinished.rename(folder)
        return folder


def _generators_digest() -> str:
    """Changing a generator starts a new cache."""
    sources = sorted(Path(__file__).with_name("tables").glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
