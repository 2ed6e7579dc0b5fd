"""The programs that run beside repairsat: clingo on the ASP programs in this folder, and DuckDB on plain SQL."""

import json
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Literal

import duckdb

from benchmarks.cases import Json, Peer

HERE = Path(__file__).parent

Task = Literal["exists", "repair", "holds", "answers"]
_CAUTIOUS = ("--opt-mode=optN", "--enum-mode=cautious", "--models=0")  # what is shown in every optimal model


def clingo(task: Task, *programs: str, columns: Mapping[str, str] | None = None) -> Peer:
    """clingo gets the tables as facts, written beforehand. `columns` gives a table's SQL list, if that is not *."""

    def command(folder: Path) -> list[str]:
        facts = folder / "aside" / "facts.lp"
        _write_facts(folder, facts, columns or {})
        options = ["--opt-strategy=usc", "--outf=2", "--quiet=1", *(_CAUTIOUS if task in ("holds", "answers") else ())]
        files = [*(HERE / f"{program}.lp" for program in programs), facts]
        return [sys.executable, "-m", "clingo", *map(str, files), *options]

    return Peer("clingo", command, partial(_read_clingo, task))


def rewriting(sql: str) -> Peer:
    """SQL that gives the certain answers."""
    return Peer("DuckDB", partial(_sql_command, sql), lambda stdout: {"answers": set(map(tuple, json.loads(stdout)))})


def plain_sql(sql: str) -> Peer:
    """SQL that ignores the conflicts. It sets a time to compare with, but no answer."""
    return Peer("DuckDB", partial(_sql_command, sql), lambda stdout: {})


def _sql_command(sql: str, folder: Path) -> list[str]:
    return [sys.executable, str(HERE / "run_sql.py"), str(folder), sql]


def _write_facts(folder: Path, facts: Path, columns: Mapping[str, str]) -> None:
    facts.parent.mkdir(exist_ok=True)
    with duckdb.connect() as connection, facts.open("w") as file:
        for path in sorted(folder.glob("*.csv")):
            table = connection.read_csv(str(path), header=True, all_varchar=True).select(columns.get(path.stem, "*"))
            terms = ", ".join(_term(f'"{column}"::TEXT') for column in table.columns)
            rows = table.select(f"concat_ws(',', {terms})").fetchall()
            file.writelines(f"{path.stem.lower()}({row}).\n" for (row,) in rows)


def _term(cell: str) -> str:
    return f"if(regexp_full_match({cell}, '0|[1-9][0-9]{{0,8}}'), {cell}, to_json({cell})::TEXT)"


def _read_clingo(task: Task, stdout: str) -> Json:
    output = json.loads(stdout)
    if task == "exists":
        return {"exists": {"SATISFIABLE": True, "UNSATISFIABLE": False}[output["Result"]]}
    last = output["Call"][-1]["Witnesses"][-1]
    findings: Json = {}
    if "Costs" in last:
        findings["distance"] = sum(last["Costs"])
    if task == "holds":
        findings["holds"] = "holds" in last["Value"]
    if task == "answers":
        findings["answers"] = {tuple(json.loads(f"[{atom[len('answer(') : -1]}]")) for atom in last["Value"]}
    return findings
