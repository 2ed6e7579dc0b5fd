"""JSON files: objects, one on each line or all in an array, whose keys are the columns."""
