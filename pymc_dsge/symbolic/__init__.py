"""A `Specification` to expression graphs, their derivatives, and the tapes that kernels run."""
