"""Data with missing values, which docs/reference/missing.md calls cells."""
