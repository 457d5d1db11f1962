"""What the public functions return: the results as NumPy arrays."""
