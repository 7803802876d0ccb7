"""The extended and the iterated extended Kalman filter, with their adjoints.

The unknown of period t is z = (s_t−1 − s̄, e_t), and the policy y_t − ȳ = g(z) gives both the observables and the next
states. A `local` is its linearisation at one point: a row for the response to each entry of z, then a row for g.

Importing a module here compiles its sealed kernels, so the package imports them only when they are asked for.
"""
