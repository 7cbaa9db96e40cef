"""Figures of the estimated shocks, on which tests and notes draw."""
