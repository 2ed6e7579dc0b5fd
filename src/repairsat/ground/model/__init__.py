"""The data and the rules as the engine holds them, and their evaluation on one fixed database."""
