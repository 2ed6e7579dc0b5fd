"""Formats that Arrow holds exactly: Parquet, and Arrow's own files."""
