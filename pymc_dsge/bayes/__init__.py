"""Priors, modes, samplers and model comparison on PyMC models."""
