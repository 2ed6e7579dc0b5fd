"""What each command does with a problem, and the outcome that it prints."""

from __future__ import annotations

from pathlib import Path

import repairsat
from repairsat import limits
from repairsat.cli import as_json, as_text, explanations, repairs_as_text
from repairsat.cli.session import Outcome
from repairsat.cli.terminal import count
from repairsat.errors import DataError, LossError, TimeLimitError

_EXIT_STATUS = {"ok": 0, "within-gap": 0, "timeout": 3}


def check(problem: repairsat.Problem, violations: str | None, report: str | None, force: bool) -> Outcome:
    _check_outputs(problem, force, files=[report], removed=violations)
    result = problem.check(violations=violations, force=force)
    _write_report(problem, result, report, force)
    return Outcome(int(not result.passed), lambda: as_json.record(result), lambda: as_text.check(result, problem))


def exists(problem: repairsat.Problem) -> Outcome:
    problem.require_repair()
    return Outcome(0, lambda: {"status": "ok", "exists": True}, lambda: ["A repair exists."])


def repair(
    problem: repairsat.Problem,
    *,
    out: str | None,
    removed: str | None,
    sql: str | None,
    report: str | None,
    classify: bool,
    max_loss: str | None,
    gap: str | None,
    force: bool,
) -> Outcome:
    _check_outputs(problem, force, files=[sql, report], database=out, removed=removed)
    try:
        result = problem.repair(classify=classify, max_loss=max_loss, gap=gap)
    except LossError as error:
        refused, message = error.repair, f"{error}\nNothing was written."
        return Outcome(1, lambda: {**as_json.repair(refused, "too-much-loss"), "message": message}, message.splitlines)
    script = result.sql() if sql else ""
    if out:
        result.write(out, force=force)
    if removed:
        result.write_removed(removed, force=force)
    if sql:
        problem.write_text(script, sql, force=force)
    _write_report(problem, result, report, force)
    status = "timeout" if classify and any(change.forced is None for change in result.changes) else result.status
    return Outcome(
        _EXIT_STATUS[status], lambda: as_json.repair(result, status), lambda: repairs_as_text.repair(result, problem)
    )


def repairs(problem: repairsat.Problem, limit: int) -> Outcome:
    found, status, complete = list[repairsat.Repair](), "ok", False
    try:
        for each in problem.repairs():
            if limit and len(found) == limit:
                break
            found.append(each)
        else:
            complete = True
    except TimeLimitError:
        status = "timeout"
    if complete and not found:
        return exists(problem)
    result = {"status": status, "complete": complete, "repairs": found}
    return Outcome(
        _EXIT_STATUS[status], lambda: result, lambda: repairs_as_text.repairs(found, status, complete, problem)
    )


def query(
    problem: repairsat.Problem,
    text: str,
    *,
    possible: bool,
    row: str | None,
    head: int | None,
    out: str | None,
    report: str | None,
    force: bool,
) -> Outcome:
    _check_outputs(problem, force, files=[report], answers=out)
    result = problem.possible_answers(text, row) if possible else problem.certain_answers(text, row)
    result = result if head is None else result.head(head)
    if out:
        result.write(out, force=force)
    mode, is_single = "possible" if possible else "certain", row is not None or not result.columns
    _write_report(problem, result, report, force, f"{mode.title()} answers to {text}")
    fields: as_json.Json = {"status": result.status, "columns": result.columns, "answers": result}
    fields |= {"undecided": result.undecided, "distance": result.distance, "sat_calls": 0}
    fields |= {"holds": None if result.undecided else bool(result)} if is_single else {}
    return Outcome(
        _EXIT_STATUS[result.status], lambda: fields, lambda: as_text.answers(result, mode, is_single, problem)
    )


def query_without_repair(problem: repairsat.Problem, text: str, possible: bool, row: str | None) -> as_json.Json:
    columns = problem.query_columns(text)
    return {"columns": columns, "answers": None} | ({"holds": not possible} if row is not None or not columns else {})


def evaluate(problem: repairsat.Problem, text: str, semiring: str | None) -> Outcome:
    result = problem.evaluate(text, semiring)
    fields = {"columns": result.columns, "answers": result, "values": result.values}
    return Outcome(0, lambda: fields, lambda: as_text.values(result))


def verify(problem: repairsat.Problem, candidate: tuple[str, ...]) -> Outcome:
    verdict = problem.verify(repairsat.load(*candidate))
    text = f"It is a repair. {verdict.reason}" if verdict else f"It is no repair. {verdict.reason}"
    return Outcome(int(not verdict), lambda: as_json.record(verdict), lambda: [text])


def explain(problem: repairsat.Problem) -> Outcome:
    result = problem.explain()
    fields = {"status": "no-repair" if result.clash else "ok", **as_json.record(result)}
    return Outcome(int(bool(result.clash)), lambda: fields, lambda: explanations.whole(result, problem))


def explain_row(problem: repairsat.Problem, row: str) -> Outcome:
    colon = row.find(":", len(Path(row).drive))
    result = problem.explain_row(row[:colon], row[colon + 1 :])
    return Outcome(0, lambda: {"status": "ok", **as_json.record(result)}, lambda: explanations.row(result, problem))


def explain_answer(problem: repairsat.Problem, text: str, row: str | None) -> Outcome:
    result = problem.explain_answer(text, () if row is None else row)
    return Outcome(0, lambda: {"status": "ok", **as_json.record(result)}, lambda: explanations.answer(result, problem))


def stages(problem: repairsat.Problem, query: str | None) -> Outcome:
    text = problem.stages(query)
    return Outcome(0, lambda: {"status": "ok", "stages": text}, text.splitlines)


def encode(problem: repairsat.Problem, out: str, force: bool) -> Outcome:
    result = problem.encode(out, force=force)
    sizes = f"{count(result.variables, 'variable')} and {count(result.clauses, 'clause')}"
    text = f"Wrote a {'WCNF' if result.weighted else 'CNF'} with {sizes}. Its comments map the variables to facts."
    return Outcome(0, lambda: as_json.record(result), lambda: [text])


def _check_outputs(problem: repairsat.Problem, force: bool, files: list[str | None], **others: str | None) -> None:
    outputs = [(kind, out) for kind, out in (*others.items(), *(("file", out) for out in files)) if out is not None]
    paths = [Path(out).resolve() for _, out in outputs]
    for (kind, out), path in zip(outputs, paths, strict=True):
        if paths.count(path) > 1:
            raise DataError(f"{out} is named for two outputs. Give each a name of its own.")
        problem.check_output(out, kind, force=force)


def _write_report(
    problem: repairsat.Problem,
    result: repairsat.Check | repairsat.Repair | repairsat.Answers,
    report: str | None,
    force: bool,
    title: str | None = None,
) -> None:
    if report:
        with limits.no_deadline():
            problem.write_text(repairsat.html_report(problem, result, title=title), report, force=force)
