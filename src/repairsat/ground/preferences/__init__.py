"""Choosing among repairs by the ranks that `prefer` gives to rows."""
