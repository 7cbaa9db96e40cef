"""Estimators: arrays and a specification in, estimates and covariances out."""
