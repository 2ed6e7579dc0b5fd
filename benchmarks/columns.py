"""What each header of a table of figures stands for. A cell is made from the records of its row's cases."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from benchmarks.cases import Json

Records = Sequence[Json]
_TIMED = ("ok", "timeout")


def _span(values: Iterable[float], show: Callable[[float], str]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(map(show, ordered[:1] + ordered[-1:])))


def _finished(records: Records) -> Records:
    return [record for record in records if record["status"] == "ok"]


def _seconds(seconds: float) -> str:
    return f"{seconds:.{2 if seconds < 1 else 1 if seconds < 10 else 0}f} s"


def _outcome(side: Json) -> str:
    if side["status"] == "timeout":
        return f"over {side['seconds']:g} s"
    return _seconds(side["seconds"]) if side["status"] == "ok" else str(side["status"])


def _time(records: Records) -> str:
    """The cases that did not finish are named, since no other cell counts them."""
    if len(records) == 1:
        return _outcome(records[0])
    spent = _span((record["seconds"] for record in _finished(records)), _seconds)
    failed = [f"{record['family']} {_outcome(record)}" for record in records if record["status"] != "ok"]
    return "; ".join(filter(None, [spent, *failed]))


def _memory(key: str, records: Records) -> str:
    return _span((record[key] for record in _finished(records)), lambda size: f"{size / 10**6:,.0f} MB")


def _fastest_peer(record: Json) -> Json | None:
    timed = [side | {"name": name} for name, side in record["peers"].items() if side["status"] in _TIMED]
    return min(timed, key=lambda side: side["seconds"], default=None)


def _peer(records: Records) -> str:
    peers = list(filter(None, map(_fastest_peer, records)))
    if not peers:
        return ", ".join(f"{name}: {side['status']}" for name, side in records[0]["peers"].items())
    names = ", ".join(dict.fromkeys(side["name"] for side in peers))
    return f"{names}: {_outcome(peers[0]) if len(peers) == 1 else _span((side['seconds'] for side in peers), _seconds)}"


def _times(ratio: float) -> str:
    factor = max(ratio, 1 / ratio)
    shown = f"{factor:.{1 if factor < 10 else 0}f}"
    return "as fast" if shown == "1.0" else f"{shown}× {'slower' if ratio > 1 else 'faster'}"


def _comparison(records: Records) -> str:
    pairs = [(ours, peer) for ours in records if ours["status"] in _TIMED and (peer := _fastest_peer(ours))]
    exact = [ours["seconds"] / peer["seconds"] for ours, peer in pairs if ours["status"] == peer["status"] == "ok"]
    bounds = [ours["seconds"] / peer["seconds"] for ours, peer in pairs if ours["status"] != peer["status"]]
    return _span(exact, _times) if exact or not bounds else f"over {_span(bounds, _times)}"


def _figure(key: str, show: Callable[[float], str], records: Records) -> str:
    return _span((record["figures"][key] for record in _finished(records) if key in record["figures"]), show)


def _size(records: Records) -> str:
    return _span((record["size"] for record in records), "{:,}".format)


COLUMNS: dict[str, Callable[[Records], str]] = {
    "Rows": _size,
    "Size": _size,
    "Deletions": _size,
    "Time": _time,
    "Memory": partial(_memory, "peak_bytes"),
    "Driver's memory": partial(_memory, "driver_bytes"),
    "Peer": _peer,
    "repairsat is": _comparison,
    "Wrong rows": partial(_figure, "distance", "{:,}".format),
    "Wrong cells": partial(_figure, "wrong_cells", "{:,}".format),
    "Precision": partial(_figure, "precision", "{:.2f}".format),
    "Recall": partial(_figure, "recall", "{:.2f}".format),
    "F1": partial(_figure, "f1", "{:.2f}".format),
    "F1 of a vote": partial(_figure, "f1_of_a_vote", "{:.2f}".format),
    "Errors gone": partial(_figure, "wrong_cells_gone", "{:.0%}".format),
    "Gone by a vote": partial(_figure, "gone_by_a_vote", "{:.0%}".format),
    "From PostgreSQL": partial(_figure, "postgres_seconds", _seconds),
    "From CSV": partial(_figure, "csv_seconds", _seconds),
    "Repairing and writing the script": partial(_figure, "writing_seconds", _seconds),
    "Applying it": partial(_figure, "applying_seconds", _seconds),
}
