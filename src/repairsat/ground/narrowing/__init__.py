"""Ways to give variables to fewer facts without losing a repair that the task needs."""
