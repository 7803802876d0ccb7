"""Perturbation of any order and its moments, written out as tensor programs for `kernels.program` to run."""
