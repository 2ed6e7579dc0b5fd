"""Values, their dictionary, tables and databases."""
