"""An interpreter for the MATLAB that calibrations use.

A value that it cannot compute becomes `Unknown`, and so does whatever depends on it.
"""
