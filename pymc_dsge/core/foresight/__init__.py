"""Deterministic paths: the equations of all periods, solved at once."""
