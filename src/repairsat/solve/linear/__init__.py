"""Bounds from a linear programme. HiGHS proposes in floats, and only what is checked in integers counts."""
