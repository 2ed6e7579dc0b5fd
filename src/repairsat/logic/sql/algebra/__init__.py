"""Rows, conditions and aggregates as formulas. Nothing here reads SQL."""
