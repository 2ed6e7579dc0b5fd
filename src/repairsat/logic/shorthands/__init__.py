"""The text of shorthands, such as `key R(lower(a)) where b > 0`. The SQL in them stays text until it is bound."""
