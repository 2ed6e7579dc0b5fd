"""Why there is no repair, why a row goes, and why an answer is uncertain."""
