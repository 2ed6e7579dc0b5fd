"""Tables that stay in the engine that holds them: DuckDB, PostgreSQL or Spark. It answers SQL with row numbers."""

from repairsat.errors import RepairsatError


class UnscreenableError(RepairsatError):
    """All the rows must be loaded after all. The message says why."""
