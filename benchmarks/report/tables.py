"""The tables of measurements."""

from collections.abc import Callable
from functools import partial

from benchmarks.cases import Json
from benchmarks.report.records import markdown, memory, seconds, timed_peer

Column = Callable[[Json], str]


def machine(results: dict[str, Json]) -> str:
    """One line for each machine that the results come from."""
    suites_by_line: dict[str, list[str]] = {}
    for suite, saved in results.items():
        found = saved["environment"]
        versions = ", ".join(f"{name} {version}" for name, version in found["versions"].items())
        line = (
            f"{found['processor']}, {found['cores']} cores, {found['memory_bytes'] / 2**30:.0f} GiB, {found['system']}."
            f" {versions}."
        )
        suites_by_line.setdefault(line, []).append(suite)
    if len(suites_by_line) == 1:
        return next(iter(suites_by_line))
    return "\n".join(f"- {', '.join(suites)}: {line}" for line, suites in suites_by_line.items())


def of_suite(suite: str, saved: Json) -> str:
    """Columns that are empty for a suite are left out."""
    records = saved["records"]
    columns: dict[str, Column] = {
        "Case": lambda record: record["family"],
        "Size": lambda record: _shown(record["size"]),
    }
    columns |= {"Time": _refusal_or_time, "Memory": memory}
    for peer in dict.fromkeys(name for record in records for name in record["peers"]):
        columns |= {peer: partial(_peer_time, peer), f"Ours / {peer}": partial(_ratio, peer)}
    if suite in ("reductions", "workloads"):
        columns |= {phase.title(): partial(_phase, phase) for phase in ("ground", "solve")}
        columns |= {"Variables": partial(_field, "stats", "variables"), "Clauses": partial(_field, "stats", "clauses")}
    if suite == "proof":
        columns["W"] = partial(_field, "stats", "total_weight")
    if suite in ("reductions", "proof"):
        columns["SAT calls"] = partial(_field, "stats", "sat_calls")
    for key in dict.fromkeys(key for record in records for key in record.get("figures", {})):
        columns[key.replace("_", " ").capitalize()] = partial(_field, "figures", key)
    filled = {name: column for name, column in columns.items() if any(map(column, records))}
    table = markdown(list(filled), ([column(record) for column in filled.values()] for record in records))
    took = f"took {saved['seconds']:.0f} s, with a limit of {saved['limit']:g} s for each process"
    commit = saved["environment"]["commit"]
    how = f"{' in part' * saved['partial']} at commit `{commit}`"
    return f"{table}\n\n`python -m benchmarks {suite}` ran{how}. It {took}."


def _refusal_or_time(record: Json) -> str:
    return f"refused in {record['seconds']:.2f} s" if record["status"] == "refused" else seconds(record)


def _peer_time(peer: str, record: Json) -> str:
    return seconds(record["peers"][peer]) if peer in record["peers"] else ""


def _ratio(peer: str, record: Json) -> str:
    other = timed_peer(record, peer)
    if other is None or "ok" not in (record["status"], other["status"]) or record["status"] not in ("ok", "timeout"):
        return ""
    bound = "over " if record["status"] == "timeout" else "under " if other["status"] == "timeout" else ""
    return f"{bound}{record['seconds'] / other['seconds']:.2f}"


def _phase(phase: str, record: Json) -> str:
    spent = record.get("stats", {}).get("seconds", {}).get(phase)
    return "" if spent is None else f"{spent:.2f} s"


def _field(part: str, key: str, record: Json) -> str:
    return _shown(record.get(part, {}).get(key))


def _shown(value: object) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case int():
            return f"{value:,}"
        case float():
            return f"{value:.3f}"
    return str(value or "")
