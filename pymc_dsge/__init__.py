"""DSGE models from Dynare ``.mod`` files as PyMC distributions with exact gradients."""
