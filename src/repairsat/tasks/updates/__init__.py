"""Choosing the values that cells may be updated to."""
