"""Seeded generators of dirty tables. Each writes a spec and CSV files into a folder."""
