"""Print the orders that break a rule as JSON, by SQL written for each engine.

violations.py FOLDER --memory SIZE, or violations.py FOLDER --spark MASTER
"""

import json
import os
import sys
from typing import Any

REPEATED = "SELECT id FROM orders GROUP BY id HAVING count(*) > 1"


def in_duckdb(folder: str, memory: str) -> list[Any]:
    import duckdb

    connection = duckdb.connect(config={"memory_limit": memory})
    tables = ", ".join(
        f"{name} AS NOT MATERIALIZED (FROM '{folder}/{name}.parquet')" for name in ("orders", "customers")
    )
    wrong = f"amount < 0 OR id IN ({REPEATED}) OR customer_id NOT IN (SELECT id FROM customers)"
    return connection.execute(f"WITH {tables} FROM orders WHERE {wrong}").fetchall()


def in_spark(folder: str, master: str) -> list[Any]:
    """Only the ids are shuffled, and into few partitions, as suits so small a cluster."""
    from pyspark.sql import SparkSession

    os.environ.setdefault("SPARK_SCALA_VERSION", "2.13")  # a local cluster cannot find it out in pip's Spark
    settings = {"spark.sql.shuffle.partitions": "4", "spark.ui.enabled": "false"}
    spark = SparkSession.builder.master(master).config(map=settings).getOrCreate()
    for name in ("orders", "customers"):
        spark.read.parquet(f"{folder}/{name}.parquet").createOrReplaceTempView(name)
    wrong = f"""
        SELECT /*+ BROADCAST(repeated, customers) */ orders.* FROM orders
        LEFT JOIN ({REPEATED}) repeated ON repeated.id = orders.id LEFT JOIN customers ON customers.id = customer_id
        WHERE amount < 0 OR repeated.id IS NOT NULL OR customers.id IS NULL"""
    rows = spark.sql(wrong).collect()
    spark.stop()
    return rows


if __name__ == "__main__":
    folder, option, value = sys.argv[1:]
    print(json.dumps({"--memory": in_duckdb, "--spark": in_spark}[option](folder, value), default=str))
