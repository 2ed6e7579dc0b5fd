"""Formula trees, their parser and normal forms, and the SQL and denial front ends. Knows no data."""
