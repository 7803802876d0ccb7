"""Perturbation of any order on arrays: the rule, its paths and its moments."""
