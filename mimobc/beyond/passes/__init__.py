"""The tuned pass over the samples: rates and their gradients, in NumPy and Numba."""
