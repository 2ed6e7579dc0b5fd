"""The repair framework as a validated value."""
