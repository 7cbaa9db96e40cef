"""What the data cannot tell, and what to do about it."""
