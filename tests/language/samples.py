"""A small model for the language tests to add statements to."""

from pymc_dsge.language import read_text

# Three lines, so that a test's own text starts at line 4.
MODEL = """var y c; varexo e u; parameters a b rho;
a = 2; b = 3; rho = 0.9;
model; y = rho*y(-1) + a*e; c = b*y + u; end;
"""


def specification(text="", **options):
    return read_text(MODEL + text, **options).specification


def commands(text, **options):
    return read_text(MODEL + text, **options).commands


def parameters(text, **options):
    return specification(text, **options).parameter_values
