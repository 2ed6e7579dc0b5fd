"""From formulas and data to an encoding, and evaluation on a fixed database."""
