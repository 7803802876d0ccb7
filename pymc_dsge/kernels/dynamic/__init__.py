"""Dynamic perturbation: local linear rules along the path from a state back to the steady state.

Importing a module here compiles its sealed kernels, so the package imports them only when they are asked for.
"""
