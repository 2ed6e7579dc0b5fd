"""Solving many parts on several processes."""
