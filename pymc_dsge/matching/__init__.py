"""Estimation by matching moments or impulse responses, and identification."""
