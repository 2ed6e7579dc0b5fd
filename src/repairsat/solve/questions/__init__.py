"""What can be asked of the set of best models."""
