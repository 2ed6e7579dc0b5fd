"""Rows and conflicts in the form in which users see and name them."""
