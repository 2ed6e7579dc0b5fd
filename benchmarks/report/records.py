"""Measurements, written for people."""

from collections.abc import Iterable, Sequence

from benchmarks.cases import Json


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
