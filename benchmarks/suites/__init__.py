"""Every suite by name, with its time limit in seconds. `all` runs them in this order."""

from benchmarks.cases import Suite
from benchmarks.suites import (
    annotated,
    databases,
    everyday,
    formats,
    latest,
    likelihood,
    limits,
    parallel,
    periods,
    public,
    reductions,
    release,
    sql,
    tpch,
    warehouse,
    workloads,
)

SUITES = {
    "agreement": Suite(10, reductions.agreement),
    "graphs": Suite(30, reductions.public_graphs),
    "reductions": Suite(15, reductions.against_clingo),
    "proof": Suite(10, reductions.proof_calls),
    "commands": Suite(30, public.commands),
    "annotated": Suite(60, annotated.stock_tables),
    "workloads": Suite(40, workloads.at_scale),
    "warehouse": Suite(240, warehouse.beyond_memory),
    "latest": Suite(60, latest.keep_latest),
    "periods": Suite(60, periods.no_overlap),
    "release": Suite(60, release.side_by_side),
    "formats": Suite(60, formats.beside_the_release),
    "databases": Suite(120, databases.reading_and_applying),
    "everyday": Suite(90, everyday.against_models),
    "hurried": Suite(10, everyday.in_a_hurry),
    "parallel": Suite(60, parallel.hard_components),
    "sql": Suite(30, sql.against_plain_sql),
    "tpch": Suite(40, tpch.published_queries),
    "likelihood": Suite(60, likelihood.against_truth),
    "limits": Suite(10, limits.under_a_cap),
}
