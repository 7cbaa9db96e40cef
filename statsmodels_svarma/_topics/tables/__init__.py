"""Summaries and tables for papers."""
