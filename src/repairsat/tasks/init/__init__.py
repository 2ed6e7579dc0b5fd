"""A first spec, from what the data declares."""
