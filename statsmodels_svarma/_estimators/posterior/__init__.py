"""
The posterior of a model, by sequential Monte Carlo.

docs/reference/posterior-methods.md derives it.
"""
