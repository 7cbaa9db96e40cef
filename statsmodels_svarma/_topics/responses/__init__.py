"""Responses, decompositions and their bands."""
