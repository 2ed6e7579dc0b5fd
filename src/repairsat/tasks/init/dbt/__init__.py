"""The tests and constraints of a dbt project as rules."""

from repairsat.tasks.init.dbt.translation import dbt_sections

__all__ = ["dbt_sections"]
