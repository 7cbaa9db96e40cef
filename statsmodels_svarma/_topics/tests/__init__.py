"""Hypothesis tests and standard errors."""
