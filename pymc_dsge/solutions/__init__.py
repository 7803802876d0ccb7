"""Results with economic names on them."""
