"""Repair inconsistent databases, and find the query answers that can be trusted."""
