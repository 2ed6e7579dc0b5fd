"""Counts, sums and semiring values that depend on which facts stay."""
