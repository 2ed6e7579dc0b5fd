"""Workbooks: each sheet is a relation."""
