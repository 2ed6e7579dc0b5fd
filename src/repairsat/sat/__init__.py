"""Clauses, gates, counters and the SAT solver. Knows no databases."""
