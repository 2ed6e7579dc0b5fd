"""Ordinary problems that no shortcut was built for, and the models that an expert would write for them."""
