"""Predictions, forecasts and simulations."""
