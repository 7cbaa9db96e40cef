"""The order, signs and names of the shocks, in every regime."""
