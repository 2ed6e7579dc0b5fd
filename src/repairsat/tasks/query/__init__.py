"""Certain and possible answers, and the ranges of aggregates."""
