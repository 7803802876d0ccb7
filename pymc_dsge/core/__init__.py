"""Kernels with names and errors: NumPy in, NumPy out."""
