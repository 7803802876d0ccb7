"""Model text to a `Specification`: macro processor, grammar and calibration."""
