"""From the cells that a format stores to values, and back."""
