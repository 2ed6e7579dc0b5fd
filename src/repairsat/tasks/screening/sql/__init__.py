"""Formulas as SQL. Where an engine might judge a row otherwise than we do, the SQL leaves the verdict open."""
