"""From a weighted formula to the set of its best models."""
