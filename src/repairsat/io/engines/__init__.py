"""Tables that stay in the engine that holds them: DuckDB, PostgreSQL or Spark. It answers SQL with row numbers."""
