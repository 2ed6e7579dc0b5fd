"""Aggregates, windows and top-k over facts that may or may not hold: the grounding of a `Let`."""
