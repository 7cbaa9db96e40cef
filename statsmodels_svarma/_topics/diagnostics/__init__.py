"""Plots of the shocks, the roots and the regimes."""
