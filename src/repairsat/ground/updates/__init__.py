"""The values that a cell may be updated to, and the evidence for each."""
