"""Finding repairs, and giving them back as changes and tables."""
