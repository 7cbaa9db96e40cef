"""The MA factors, the common trends, and how far the shocks can be recovered."""
