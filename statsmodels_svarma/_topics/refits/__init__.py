"""The model fitted again: restricted, on other data, or with other options."""
