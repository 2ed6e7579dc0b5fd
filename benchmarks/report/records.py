"""Look up measurements, and write them for people."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from benchmarks.cases import Json


class NotMeasuredError(Exception):
    """The results lack a case."""


class UnfinishedError(Exception):
    """A case ran but gave no right result. The message says how it ended."""


@dataclass(frozen=True)
class Records:
    results: dict[str, Json]

    def of(self, suite: str, prefix: str = "") -> list[Json]:
        records = self.results.get(suite, {}).get("records", [])
        return [record for record in records if record["family"].startswith(prefix)]

    def at_least(self, count: int, suite: str, prefix: str = "") -> list[Json]:
        if len(self.of(suite, prefix)) < count:
            raise NotMeasuredError
        return self.of(suite, prefix)

    def finished(self, suite: str, family: str, size: int | None = None) -> Json:
        for record in self.of(suite):
            if record["family"] == family and size in (None, record["size"]):
                return require_finished(record)
        raise NotMeasuredError


def require_finished(record: Json) -> Json:
    if record["status"] != "ok":
        raise UnfinishedError(f"{record['family']} at {record['size']:,}: {seconds(record)}")
    return record


def timed_peer(record: Json, name: str) -> Json | None:
    """The peer's side of a record, if it finished or ran into the limit."""
    side: Json = record["peers"].get(name, {})
    return side if side.get("status") in ("ok", "timeout") else None


def seconds(side: Json) -> str:
    if side["status"] == "ok":
        return f"{side['seconds']:.2f} s"
    return f"over {side['seconds']:g} s" if side["status"] == "timeout" else str(side["status"])


def memory(side: Json) -> str:
    return f"{side['peak_bytes'] / 10**6:,.0f} MB" if "peak_bytes" in side else ""


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
