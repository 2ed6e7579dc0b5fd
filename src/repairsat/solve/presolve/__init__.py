"""Steps that settle or merge literals in bulk before any search."""
