"""What one computes from a fitted model, on plain arrays."""
