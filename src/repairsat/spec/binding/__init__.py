"""Binding a written spec to the columns of the data."""
