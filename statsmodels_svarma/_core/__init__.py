"""The model's definition, its parameters and its likelihoods."""
