"""How likely each value of a cell is the true one, estimated from the table alone. See docs/updates.md."""
