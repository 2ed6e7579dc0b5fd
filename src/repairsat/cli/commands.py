"""The commands and their flags. Nothing slow is imported before one runs."""

from __future__ import annotations

import json
from typing import Any

import click

import repairsat
from repairsat.cli import options, outcomes, terminal
from repairsat.cli.session import Session, query_text


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(repairsat.__version__, message="%(prog)s %(version)s")
@options.debug
def command() -> None:
    """Repair an inconsistent database, and find the query answers that can be trusted.

    SPEC is a TOML file of rules. DATA is a folder, a file, a pattern, a database URL or - for standard input;
    by default, the spec says where.
    Without a spec, state the rules in place: repairsat check customers.csv --rule 'key customers(id)'

    Exit status: 0 done, 1 the answer is no, 2 bad usage or input, 3 a time or size limit, 130 interrupted.
    """


@command.command()
@click.option(
    "--violations", type=click.Path(readable=False), metavar="OUT", help="Write every row that breaks a rule."
)
@options.report
@options.force
@options.problem
def check(violations: str | None, report: str | None, force: bool, **shared: Any) -> int:
    """Count the violations of each rule, with examples."""
    return Session(**shared).run(
        lambda p: outcomes.check(p, violations, report, force), dict.fromkeys(["consistent", "measure"])
    )


@command.command()
@options.problem
def exists(**shared: Any) -> int:
    """Say whether there is a repair."""
    return Session(**shared).run(outcomes.exists, {"exists": None}, lambda _: {"exists": False})


@command.command()
@options.out("Write the repaired database. The name gives the format; the default is the input's.")
@click.option("--removed", type=click.Path(readable=False), help="Write the removed rows, with the rules they broke.")
@click.option("--sql", type=click.Path(readable=False), metavar="FILE", help="Write a transaction that applies it.")
@click.option("--classify", is_flag=True, help="Mark each change as forced (in every repair) or chosen.")
@click.option("--gap", metavar="1%", help="Stop once the repair is proved to be this close to the least distance.")
@click.option("--max-loss", metavar="5%|N", help="Write nothing, and exit with 1, if a table would lose more rows.")
@options.report
@options.force
@options.problem
def repair(**given: Any) -> int:
    """Find one optimal repair."""
    own = {
        name: given.pop(name) for name in ("out", "removed", "sql", "classify", "max_loss", "gap", "report", "force")
    }
    return Session(**given).run(
        lambda p: outcomes.repair(p, **own), dict.fromkeys(["distance", "lower_bound", "rows", "changes"])
    )


@command.command()
@click.option("--limit", type=click.IntRange(min=0), default=20, show_default=True, metavar="N", help="0 for all.")
@options.problem
def repairs(limit: int, **shared: Any) -> int:
    """List the repairs, each once."""
    unknown = {"complete": False, "repairs": []}
    return Session(**shared).run(lambda p: outcomes.repairs(p, limit), unknown, lambda _: {"complete": True})


@command.command()
@options.query()
@click.option("--possible", is_flag=True, help="The answers in some repair, not those in every one.")
@click.option("--head", type=click.IntRange(min=1), metavar="N", help="Show only the first N answers.")
@options.row
@options.out("Write the answers. The name gives the format; the default is CSV.")
@options.report
@options.force
@options.problem
def query(query: str, **given: Any) -> int:
    """Give the answers that hold in every repair."""
    own = {name: given.pop(name) for name in ("possible", "row", "head", "out", "report", "force")}
    text = query_text(query, [own["out"], own["report"]])
    return Session(**given).run(
        lambda p: outcomes.query(p, text, **own),
        {"answers": [], **dict.fromkeys(["columns", "undecided", "distance", "sat_calls"])},
        lambda p: outcomes.query_without_repair(p, text, own["possible"], own["row"]),
    )


@command.command("eval")
@options.query()
@click.option("--semiring", type=click.Choice(["provenance", "tropical", "viterbi"]), help="Give the values in this.")
@options.problem
def evaluate(query: str, semiring: str | None, **shared: Any) -> int:
    """Give the answers in the data as it is, with their values."""
    unknown = dict.fromkeys(["columns", "answers", "values"])
    return Session(**shared).run(lambda p: outcomes.evaluate(p, query_text(query), semiring), unknown)


@command.command()
@click.option(
    "--candidate",
    type=click.Path(readable=False),
    multiple=True,
    required=True,
    metavar="DATA",
    help="May be repeated.",
)
@options.problem
def verify(candidate: tuple[str, ...], **shared: Any) -> int:
    """Say whether a database is a repair, and if not, why."""
    return Session(**shared).run(lambda p: outcomes.verify(p, candidate), dict.fromkeys(["is_repair", "reason"]))


@command.command()
@click.option(
    "--row", "named_row", metavar="RELATION:V,V", help="A row, by its key or all its values, or as FILE:LINE."
)
@options.query(required=False)
@options.row
@click.option("--stages", is_flag=True, help="Print the formulas, their encoding and each step of solving it.")
@options.problem
def explain(named_row: str | None, query: str | None, row: str | None, stages: bool, **shared: Any) -> int:
    """Say why there is no repair, why a row goes, or why an answer is uncertain."""
    if named_row is not None and (query is not None or ":" not in named_row):
        raise click.UsageError("--row takes RELATION:V,V or FILE:LINE, and no query.")
    if row is not None and query is None:
        raise click.UsageError("--tuple needs a query. For a row of a table, use --row.")
    session = Session(**shared)
    if stages:
        return session.run(lambda p: outcomes.stages(p, query and query_text(query)), {})
    if named_row is not None:
        return session.run(lambda p: outcomes.explain_row(p, named_row), {})
    if query is not None:
        return session.run(lambda p: outcomes.explain_answer(p, query_text(query), row), {})
    return session.run(outcomes.explain, {})


@command.command()
@options.out("The file: CNF if its name ends in .cnf, and else WCNF.", required=True)
@options.force
@options.problem
def encode(out: str, force: bool, **shared: Any) -> int:
    """Write the problem as DIMACS, with a map from variables to facts."""
    return Session(**shared).run(lambda p: outcomes.encode(p, out, force), {})


@command.command()
@click.argument("data", nargs=-1, type=click.Path(readable=False))
@click.option(
    "--dbt",
    type=click.Path(readable=False),
    metavar="PATH",
    help="Take the rules from a dbt project's folder, its manifest.json or a schema.yml.",
)
@click.option("--discover", is_flag=True, help="Also propose rules that the data nearly meets.")
@options.out("Write the spec there, and not to standard output.")
@options.force
@options.as_json
@options.debug
def init(data: tuple[str, ...], dbt: str | None, discover: bool, out: str | None, force: bool, as_json: bool) -> int:
    """Write a starter spec from what the data declares."""
    if not data and not dbt:
        raise click.UsageError("Name the DATA, or a dbt project with --dbt.")
    text = repairsat.starter_spec(*data, dbt=dbt, discover=discover, out=out, force=force)
    if as_json:
        terminal.write(json.dumps({"spec": text}) + "\n")
    elif out:
        terminal.say([f"Wrote {out}."])
    else:
        terminal.write(text, "utf-8")
    return 0
