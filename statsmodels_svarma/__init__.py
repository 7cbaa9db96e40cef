"""Possibly non-invertible structural VARMA models with non-Gaussian shocks."""
